"""The first comparison: a few decoders side by side, in one figure and a screen of text. Start at `compare`."""
