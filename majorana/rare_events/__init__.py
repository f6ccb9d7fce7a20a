"""Estimates rates that are too small to sample, and error budgets.

Start at `rare`. `point_runs` chooses between the two methods, `planting` and `splitting`. `estimate_curves` hands out
the work, `curve_batch` runs it on a worker, and `verdict` says which result to believe.
"""
