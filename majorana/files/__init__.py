"""Reading and writing text, shots, counts and stored results. Nothing here decodes or fits.

Start at `kinds`, which says what a stored result offers, and at `text`, through which every text file is opened.
`versioned_tables` has what our own formats share, and `migrations` what older ones need.
"""
