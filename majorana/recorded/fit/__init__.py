"""Tests whether shots fit a model at all, whatever the device's error rates. Start at `misfits.py`.

`readout.py`, `pairing.py` and `observable.py` each ask one question, and `findings.py` has what they share.
"""
