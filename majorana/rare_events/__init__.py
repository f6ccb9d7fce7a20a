"""Estimates rates that are too small to sample, and error budgets.

Start at `rare`. `scheduling` decides what to run, `curve_batch` runs it on a worker, `splitting` is the method, and
`convergence` says whether to believe the result.
"""
