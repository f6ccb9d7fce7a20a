"""From a graph to a chain: the row and the bond of each detector, and how the observables follow.

Start at `chain_model` for the result. `layout` searches for it: `rows` proposes grids, and `grid` tests each.
"""
