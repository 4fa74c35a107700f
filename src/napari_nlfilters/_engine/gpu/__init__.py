"""Running steps on a GPU. Importing any of these modules needs CuPy."""
