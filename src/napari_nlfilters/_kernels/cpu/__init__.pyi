from .correlation import correlate, correlate_separable, stream_separable
from .diffusion import diffuse
from .libraries import fft, ndimage
from .picking import adaptive_median, cheapest, improved_median, weighted_median
from .random import poisson, uniform
from .reduction import stream_extreme, stream_mean, window_extreme, window_sum
from .selection import select, select_pair, stream_median
from .selective import (
    clamped_mean,
    k_nearest_mean,
    mean_where_flat,
    near_mean,
    squared_differences,
    symmetric_nearest_mean,
    wiener,
)
from .non_local import non_local_means
from .range_weighted import bilateral, stream_bilateral
