"""Reading and writing text, shots, counts, statistics and estimates. Nothing here decodes or fits.

Start at `text`, through which every text file is opened. `versioned_tables` has what our own formats share. Each other
file reads or writes one format.
"""
