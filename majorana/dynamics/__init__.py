"""A decoder over time: how long it keeps a bit, and what it does in one run.

Start at `lifetimes` or `tracing`. They do not depend on each other.
"""
