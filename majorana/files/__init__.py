"""Reading and writing text, shots, counts, statistics and estimates. Nothing here decodes or fits.

Start at `text`, through which every text file is opened. Each other file reads or writes one format.
"""
