"""Rules and their kernels, relaxation and the census. Nothing here knows of Stim."""
