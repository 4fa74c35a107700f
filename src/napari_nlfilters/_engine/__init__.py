"""Runs kernels over arrays: axes, borders, tiles, threads and backends."""
