"""Strictly local decoders for the Majorana chain, on Stim and sinter.

`__init__.pyi` lists the public names. Editors and type checkers read it, and each name loads on first use, which keeps
`majorana --help` from waiting for Numba.
"""

import lazy_loader

__version__ = "0.4.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
