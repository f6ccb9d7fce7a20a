"""Planting: puts half of a string of faults into each shot. It is quick for decoders that keep the code's distance.

Start at `planted_runs`. `strings` draws the strings and weighs the shots, and `convergence` judges the weights.
"""
