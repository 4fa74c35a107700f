"""Measuring images and comparing filters. Use these through the top-level package."""
