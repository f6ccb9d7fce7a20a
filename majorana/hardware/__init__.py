"""The local decoders as logic circuits, described in Amaranth.

Start at `verilog`, the only file that may be imported without Amaranth. `wires` has what the circuits share.
"""
