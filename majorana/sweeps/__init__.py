"""Counts errors on sampled shots.

Start at `sweep`, then `batches` and `sampler`. The folders below also use `decoder_lists` and `tally`.

One shot goes this way, in a *block* of 256:

1. `sweep` lists the experiments, and its job sends the workers the batches that `batches` asks for. `TaskIds`, in
   `models/task_ids.py`, builds an experiment's circuit and `ErrorModel`, since a task's id is a hash of them.
2. On a worker, `run_batch` builds them again, and makes a `CompiledChainSampler`, which compiles the decoder.
3. The sampler draws the faults (`bits/faults.py`) straight into the grid, or lets Stim sample noise that is no set of
   independent faults. `CompiledGridDecoder.decode_sliced` runs the decoder to its *ending*: whether it flips site 1,
   and whether it leaves a syndrome. `ChainModel.observables_of` turns that into predictions.
4. The sampler compares them with the truth, and `tally` counts. Back in `sweep`, `files/stats.py` appends a row.
"""
