from . import layers as layers
from .analysis.comparison import compare as compare
from .analysis.metrics import (
    mae as mae,
    mse as mse,
    psnr as psnr,
    residual as residual,
    ssim as ssim,
)
from .analysis.noise_model import NoiseEstimate as NoiseEstimate, estimate_noise as estimate_noise
from .analysis.profile import Profile as Profile, line_profile as line_profile
from .analysis.recovery import recovery as recovery
from .analysis.series import axis_profile as axis_profile, estimate_drift as estimate_drift
from .analysis.skew import estimate_skew as estimate_skew
from .analysis.statistics import (
    Histogram as Histogram,
    RegionStatistics as RegionStatistics,
    histogram as histogram,
    region_statistics as region_statistics,
)
from .analysis.suggestion import Suggestion as Suggestion, denoise as denoise, suggest as suggest
from .batch import filter_file as filter_file
from .operations.arithmetic import combine as combine, correct_flat_field as correct_flat_field
from .operations.backgrounds import (
    estimate_background as estimate_background,
    remove_stripes as remove_stripes,
    subtract_background as subtract_background,
)
from .operations.camera import camera_denoise as camera_denoise
from .operations.frequency import (
    flatten_illumination as flatten_illumination,
    frequency_filter as frequency_filter,
    homomorphic as homomorphic,
    remove_periodic_noise as remove_periodic_noise,
    wavelet_denoise as wavelet_denoise,
)
from .operations.impulse import (
    adaptive_median as adaptive_median,
    fill_missing as fill_missing,
    improved_median as improved_median,
    remove_hot_pixels as remove_hot_pixels,
    remove_impulses as remove_impulses,
    remove_outliers as remove_outliers,
    switching_median as switching_median,
)
from .operations.linear import (
    difference_of_gaussians as difference_of_gaussians,
    gaussian as gaussian,
    mean as mean,
    savitzky_golay as savitzky_golay,
    unsharp_mask as unsharp_mask,
    weighted_mean as weighted_mean,
)
from .operations.movie import movie_denoise as movie_denoise
from .operations.noise import (
    add_gaussian_noise as add_gaussian_noise,
    add_impulse_noise as add_impulse_noise,
    add_periodic_noise as add_periodic_noise,
    add_poisson_noise as add_poisson_noise,
    add_salt_and_pepper as add_salt_and_pepper,
    add_speckle_noise as add_speckle_noise,
    add_uniform_noise as add_uniform_noise,
)
from .operations.pages import (
    binarize as binarize,
    descreen as descreen,
    deskew as deskew,
    inpaint as inpaint,
    remove_borders as remove_borders,
    remove_specks as remove_specks,
    whiten_paper as whiten_paper,
)
from .operations.rank import (
    center_weighted_median as center_weighted_median,
    clean_scan as clean_scan,
    distance_weighted_median as distance_weighted_median,
    hybrid_median as hybrid_median,
    maximum as maximum,
    maximum_likelihood as maximum_likelihood,
    median as median,
    minimum as minimum,
    percentile as percentile,
    rank_filter as rank_filter,
    weighted_median as weighted_median,
)
from .operations.reduction import bin_pixels as bin_pixels, project as project
from .operations.selective import (
    alpha_trimmed_mean as alpha_trimmed_mean,
    contraharmonic_mean as contraharmonic_mean,
    hybrid_mean_distance_weighted_median as hybrid_mean_distance_weighted_median,
    hybrid_mean_median as hybrid_mean_median,
    k_nearest_mean as k_nearest_mean,
    modified_trimmed_mean as modified_trimmed_mean,
    sigma_filter as sigma_filter,
    symmetric_nearest_mean as symmetric_nearest_mean,
    trimmed_mean as trimmed_mean,
    winsorized_mean as winsorized_mean,
)
from .operations.series import (
    correct_bleaching as correct_bleaching,
    correct_drift as correct_drift,
    correct_line_shift as correct_line_shift,
    estimate_shading as estimate_shading,
)
from .operations.shapes import (
    closing as closing,
    majority as majority,
    opening as opening,
    top_hat as top_hat,
    variance as variance,
)
from .operations.smoothing import (
    anisotropic_diffusion as anisotropic_diffusion,
    bilateral as bilateral,
    dct_denoise as dct_denoise,
    diffusion_steps as diffusion_steps,
    guided_filter as guided_filter,
    non_local_means as non_local_means,
    total_variation as total_variation,
    wiener as wiener,
)
from .operations.stabilization import anscombe as anscombe, inverse_anscombe as inverse_anscombe
from .operations.tone import (
    adjust_brightness_contrast as adjust_brightness_contrast,
    adjust_gamma as adjust_gamma,
    convert as convert,
    equalize_histogram as equalize_histogram,
    threshold as threshold,
)
from .recipe import Recipe as Recipe

__version__: str
from .operations.cropping import crop as crop
