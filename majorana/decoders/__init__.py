"""From a detector error model to a grid, and the decoders that read the grid."""
