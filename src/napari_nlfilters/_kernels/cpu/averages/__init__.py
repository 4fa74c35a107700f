"""Kernels that add up the window: means, and filters that weigh their neighbours."""
