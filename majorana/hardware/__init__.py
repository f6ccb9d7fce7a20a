"""The local decoders as logic circuits, described in Amaranth. Only `verilog` may be imported without it."""
