"""The operations, one module for each family. Use them through the top-level package."""
