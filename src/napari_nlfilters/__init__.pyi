from .operations.frequency import flatten_illumination, frequency_filter, homomorphic, wavelet_denoise
from .operations.impulse import adaptive_median, fill_missing, improved_median, remove_outliers
from .operations.linear import gaussian, mean, savitzky_golay, weighted_mean
from .operations.noise import add_gaussian_noise, add_impulse_noise, add_periodic_noise, add_poisson_noise, add_salt_and_pepper, add_speckle_noise, add_uniform_noise
from .operations.rank import center_weighted_median, clean_scan, distance_weighted_median, hybrid_median, maximum, maximum_likelihood, median, minimum, percentile, rank_filter, weighted_median
from .operations.selective import alpha_trimmed_mean, contraharmonic_mean, hybrid_mean_distance_weighted_median, hybrid_mean_median, k_nearest_mean, modified_trimmed_mean, sigma_filter, symmetric_nearest_mean, trimmed_mean, winsorized_mean
from .operations.smoothing import anisotropic_diffusion, bilateral, diffusion_steps, non_local_means, wiener
from .operations.tone import adjust_brightness_contrast, adjust_gamma, convert, equalize_histogram, threshold
from . import layers
from .analysis.comparison import compare
from .analysis.metrics import mae, mse, psnr, residual, ssim
from .analysis.profile import Profile, line_profile
from .analysis.statistics import Histogram, RegionStatistics, histogram, region_statistics
from .recipe import Recipe
