"""Rules, boundaries and bit-sliced kernels. Nothing here knows of Stim."""
