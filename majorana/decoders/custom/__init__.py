"""Decoders that users bring: any sinter decoder (`foreign`), a function of the grid, a cell rule or an automaton."""
