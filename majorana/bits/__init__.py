"""How 256 shots share a word: SIMD values, slicing and random faults.

Start at `simd`, which defines planes and kernels. `slicing` turns shots into planes and back, and
`kernel_cache` decides when a kernel must be compiled anew.
"""
