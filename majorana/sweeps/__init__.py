"""Counts errors on sampled shots.

Start at `sweep`, then `batches` and `sampler`. The folders below also use `decoder_lists` and `tally`.
"""
