"""Estimates rates that are too small to sample, and error budgets.

Start at `rare`. `estimate_curves` hands out the work, and `curve_batch` runs it on a worker: first `small_failures`,
then `planting` (importance sampling) or `splitting`. `point_runs` says which result to believe, and what to run next.
"""
