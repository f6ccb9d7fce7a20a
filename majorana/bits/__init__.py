"""How 256 shots share a word: SIMD values, slicing and random faults."""
