"""Microscopes' own formats, through the readers of the `formats` extra. None is written."""
