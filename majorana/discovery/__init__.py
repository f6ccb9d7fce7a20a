"""Finds local rules by simulated annealing on their gates. docs/methods/rule-search.md has the method.

Start at `wiring`, which is what is searched, and `moves`. `annealing` and `near_misses` are the two ways to take a
move, `search` says who runs what, and `discover` puts it together. Only `interpreter` has kernels.
"""
