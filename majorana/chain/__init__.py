"""The chain itself: fermions, noise models and Stim circuits."""
