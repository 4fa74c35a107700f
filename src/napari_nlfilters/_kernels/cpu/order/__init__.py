"""Kernels that pick a value from the window: medians, ranks and their kin."""
