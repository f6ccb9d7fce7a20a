"""Splitting: follows failing shots from strong noise down to weak. It serves every decoder, and is slow on long chains.

Start at `descent`. `core_search` finds the small failing sets that a descent would miss, and `cores` counts them in.
"""
