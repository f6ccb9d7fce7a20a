"""Decoders that users bring: any sinter decoder (`foreign`), a function of the grid, or the step of an automaton."""
