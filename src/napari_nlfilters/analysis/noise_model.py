"""What noise an image has."""

from .._denoiser import NoiseEstimate, camera_terms, estimate_noise, has_fine_noise, summarize

__all__ = ["NoiseEstimate", "camera_terms", "estimate_noise", "has_fine_noise", "summarize"]
