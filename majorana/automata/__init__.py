"""Rules and their kernels, relaxation and the census. Nothing here knows of Stim.

Start at `rules`. `stepping` runs a rule on planes.
"""
