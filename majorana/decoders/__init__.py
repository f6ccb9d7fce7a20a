"""The interface of a decoder, its streams and names, and a file for each decoder."""
