"""Image files. A file is a `Document` of one or more `Picture`s."""
