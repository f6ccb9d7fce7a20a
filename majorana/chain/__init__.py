"""The chain itself: fermions, noise models and Stim circuits.

Start at `noise`, which checks an experiment's settings. `circuits` builds its circuit.
"""
