"""`uf-2d`: union-find decoding as a cellular automaton.

Start at `step`, beside docs/methods/uf.md. `keys` has the part of a step that goes cell by cell, and `rounds` lets
rows enter and leave. `window` holds the state, and `lengths` weighs the edges. `kernel` runs many shots, `decoder` puts
that behind the common interface, and `history` records one run for a picture.
"""
