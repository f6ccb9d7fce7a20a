"""`uf-2d`: union-find decoding as a cellular automaton.

Start at `rule`, beside docs/uf.md. `window` holds its state, `lengths` takes its edges from a model, and `decoder`
puts it behind the common interface. `history` records one run for a picture.
"""
