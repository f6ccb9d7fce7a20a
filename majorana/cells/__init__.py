"""A local rule, written once: from a Python function to one-bit gates, and from those to machine code.

Start at `values`, which is what a rule's function works with. It records into a `netlist`, which `machine_code` runs.

No name or text of a user's enters the machine code or the Verilog, apart from the decoder's name in a comment.
"""
