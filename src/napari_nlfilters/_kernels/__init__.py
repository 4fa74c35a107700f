"""Loops that map a padded tile to its interior."""
