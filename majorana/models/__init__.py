"""From a detector error model to what decoders need: a graph, a grid, observables and weights.

Start at `error_model`, which calls on the three folders in turn: `errors`, `grid` and `calibration`.
"""
