"""`uf-2d`: union-find decoding as a cellular automaton.

Start at `step`, beside docs/uf.md. Its parts are in `keys`, `growth` and `walks`. `rounds` lets rows enter and leave,
and `calm_rounds` is a shortcut. `window` and `tiles` hold the state, `edges`, `lengths` and `settings` the graph.
`kernel`, `runner` and `decoder` put it behind the common interface, and `history` records one run for a picture.
"""
