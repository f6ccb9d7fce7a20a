"""The interface of a decoder, its streams and names, and a file or a folder for each decoder.

Start at `base`. `majority` is the shortest example, and `names` lists them all.
"""
