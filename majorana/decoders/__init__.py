"""The interface of a decoder, its streams and names, and a file or a folder for each decoder.

Start at `base`. `majority` is the shortest example, `names` lists them all, and `facts` is what each declares.
"""
