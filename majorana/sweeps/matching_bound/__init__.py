"""Proves from a shot's faults that matching will be right, so that the shot need not be decoded.

Start with `sieve.py`, which has the argument: no path from end to end may cost 0 or less. There are two bounds.

1. By weight. A path costs its weight less twice that of its faults. So a shot is proven if its faults weigh less than
   half of the lightest path, in each connected part of the graph. With perfect measurements each round is a part and a
   single line, and this bound decides everything.
2. By labels. Each edge gets a number, its *label*, for each direction. A label's *violation* is how far it exceeds the
   edge's cost plus the least label that arrives by another edge. A path leaves each detector at most once, so it costs
   at least its last label, less the worst violation at each detector. That holds for any labels, so nothing has to
   converge, and a few sweeps along the chain make them good enough. Beforehand, short cycles are added to the faults
   wherever that makes them no heavier, which leaves far fewer shots unproven.

Labels are bytes. To fit, they count from half the distance from the left end, and all costs are rounded down. A shot
stays unproven if its numbers saturate, or if it has a fault that is no edge or pair of edges.

Shots pass through *screens*: the bound by weight, and then labels from ever more sweeps. A screen that proves too few
of its shots is dropped, so near the threshold every shot is decoded.

The bounds serve `mwpm` in `sweep` and in `sinter_samplers`, under any noise on a chain, except in these cases:

- `--sampler stim` was given, or the decoder is sinter's own `pymatching`.
- The faults are not independent, or have heralds, or an edge is likelier than 1/2.
- The model is no chain, or has more than 65,536 detectors.
- An observable can flip without a path from end to end, as the parity does under poisoning.
"""
