"""From users' files of statistics and estimates to the points that plots and thresholds take.

Start at `selection`. `tasks` adds up the rows that belong together.
"""
