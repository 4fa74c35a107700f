"""Tile functions for both backends, composed of ``tile.kernels`` and array arithmetic.

Each is called as ``function(tile, out, **parameters)``.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
