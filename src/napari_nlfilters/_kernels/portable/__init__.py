"""Tile functions for both backends, composed of ``tile.kernels`` and array arithmetic.

Each is called as ``function(tile, out, **parameters)``.
"""
