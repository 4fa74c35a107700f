"""Formats for pictures on screens, each of which is decoded and encoded in one piece."""
