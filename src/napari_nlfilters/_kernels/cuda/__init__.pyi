from .averages import (
    SHORTENS_MEANS as SHORTENS_MEANS,
    bilateral as bilateral,
    clamped_mean as clamped_mean,
    correlate as correlate,
    correlate_separable as correlate_separable,
    diffuse as diffuse,
    k_nearest_mean as k_nearest_mean,
    mean_or_weighted_median as mean_or_weighted_median,
    mean_weighted_by as mean_weighted_by,
    mean_where_flat as mean_where_flat,
    near_mean as near_mean,
    non_local_means as non_local_means,
    squared_differences as squared_differences,
    symmetric_nearest_mean as symmetric_nearest_mean,
    variance as variance,
    wiener as wiener,
    window_extreme as window_extreme,
    window_sum as window_sum,
)
from .costs import Cost as Cost, cost_of as cost_of, cost_of_plane as cost_of_plane
from .dct import shrink_blocks as shrink_blocks
from .denormals import has_denormals as has_denormals, narrow as narrow, widened as widened
from .elementwise import (
    divide_by_shading as divide_by_shading,
    evaluate_lines as evaluate_lines,
    fit_lines as fit_lines,
    look_up as look_up,
)
from .launcher import card as card, scratch as scratch, source_digest as source_digest
from .libraries import fft as fft, xp as xp
from .order import (
    adaptive_median as adaptive_median,
    cheapest as cheapest,
    improved_median as improved_median,
    majority as majority,
    select as select,
    select_pair as select_pair,
    separate_medians as separate_medians,
    touch as touch,
    weighted_median as weighted_median,
)
from .random import add_normal as add_normal, poisson as poisson, uniform as uniform
from .total_variation import lessen_variation as lessen_variation
from .unpadded import UNPADDED as UNPADDED
from .views import (
    ArrayView as ArrayView,
    Pattern as Pattern,
    ViewAxis as ViewAxis,
    padded_copy as padded_copy,
)
