"""Rates, curves, thresholds and tables: numbers in, numbers out. Nothing here opens a file.

Start at `rates`, then `curves`. `thresholds` rests on `crossings` and `scaling`.
"""
