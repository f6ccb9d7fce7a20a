"""Measures the probability of each edge from the correlations of detection events.

Start at `edge_rates`, which lists the steps. `correlations` has the statistic that they all rest on.
"""
