"""From statistics and estimates to rates, curves, thresholds and tables.

Start at `rates`, then `selection` and `curves`. `thresholds` rests on `crossings` and `scaling`.
"""
