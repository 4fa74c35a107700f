"""Which filter to use."""

from .._denoiser import Suggestion, denoise, suggest, suggestions_for

__all__ = ["Suggestion", "denoise", "suggest", "suggestions_for"]
