"""Decodes shots that the user already has, from a device or a simulator.

Start at `report`, the one loop over the shots. `decode_arrays` feeds it from Python and `decode_files` from the
command line.
"""
