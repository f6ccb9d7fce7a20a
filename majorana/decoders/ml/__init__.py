"""Exact maximum likelihood on a planar chain.

Start at `decoder`. `planar` turns a model into gates, and `free_fermions` runs them.
"""
