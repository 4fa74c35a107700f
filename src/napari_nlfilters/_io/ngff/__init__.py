"""OME-Zarr 0.4 and 0.5, with plates and collections, and bare Zarr arrays."""
