"""Estimates rates that are too small to sample, and error budgets.

Start at `rare`. `estimate_curves` hands out the work that `curve_schedule` asks for, `curve_batch` runs it on a worker,
`splitting` is the method, and `convergence` says whether to believe the result.
"""
