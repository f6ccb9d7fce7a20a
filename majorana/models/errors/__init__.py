"""Stim's model as flat arrays and as a graph. Nothing here knows of chains.

Start at `dem` for the arrays, then `graph`.
"""
