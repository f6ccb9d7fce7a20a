"""The chain itself: fermions, noise models and Stim circuits.

Start at `experiments`. `noise` has the table of their options, and `circuits` writes our circuits.
"""
