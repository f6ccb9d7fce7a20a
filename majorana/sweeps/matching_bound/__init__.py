"""Proves from a shot's faults that matching will be right, so that the shot need not be decoded.

Start with `sieve.py`. docs/methods/matching-bound.md has the argument.
"""
