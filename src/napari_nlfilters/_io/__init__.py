"""Image files: reading them lazily with their axes and sizes, and writing them safely."""
