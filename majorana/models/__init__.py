"""From a detector error model to a graph, a grid and its observables."""
