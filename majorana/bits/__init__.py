"""How 256 shots share a word: SIMD values, slicing and random faults.

Start at `simd`, which defines planes and kernels. `slicing` turns shots into planes and back, and
`kernel_cache` decides when a kernel must be compiled anew.

Shots are transposed into planes, decoded and read out in chunks of about 512 KiB, so working memory does not grow with
the batch. A *kernel* is a function that Numba compiles to machine code. Kernels check no bounds, so their callers check
shapes. Python can call only the first of these, and gets a TypeError from the others:

    @kernel       an entry point, which compiles on first use and is cached on disk
    @inline       a helper that neither makes nor returns arrays
    @allocator    a helper that does

- Give a vector its operators with `Vector.define` or `Vector.overload`, in the module that makes it, so that the keys
  of the cache cover them.
- Numba freezes a global when it compiles, so change none at run time that a kernel reads.
- To test a helper or an intrinsic, call it from a small `numba.njit` function, as tests/bits/ does.
"""
