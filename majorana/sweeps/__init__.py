"""Counts errors on sampled shots, over many experiments and on many processes.

Start at `sweep`, then `sampler`. The folders below also use `workers`, `decoder_lists` and `tally`.
"""
