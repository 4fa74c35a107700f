"""TIFF in its flavours: plain, ImageJ, OME, and those of instruments."""
