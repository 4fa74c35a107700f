"""Explicit vectors for Numba.

A kernel written with these reads like scalar code and handles one pixel in each lane. LLVM maps
the vectors onto whatever unit the processor has, so speed does not hang on a loop vectoriser.
"""

from .arithmetic import (
    any_lane,
    bits,
    cast,
    flipped,
    fma,
    greatest,
    inverse_root,
    least,
    like,
    maximum,
    midpoint,
    minimum,
    ordered,
    splat,
    tallied,
    twice,
    unordered,
    where,
)
from .bitcount import copy_chosen, popcount
from .cosine import cosine_transform
from .exponential import exp2
from .memory import gather, load, present, put, store
from .network import merge_rows, network_select, register_lanes, sort_rows
from .vector import VECTOR_BYTES

__all__ = [
    "VECTOR_BYTES",
    "any_lane",
    "bits",
    "cast",
    "copy_chosen",
    "cosine_transform",
    "exp2",
    "flipped",
    "fma",
    "gather",
    "greatest",
    "inverse_root",
    "least",
    "like",
    "load",
    "maximum",
    "merge_rows",
    "midpoint",
    "minimum",
    "network_select",
    "ordered",
    "popcount",
    "present",
    "put",
    "register_lanes",
    "sort_rows",
    "splat",
    "store",
    "tallied",
    "twice",
    "unordered",
    "where",
]
