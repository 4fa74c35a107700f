"""A recipe as a paragraph for the methods section of a paper."""
