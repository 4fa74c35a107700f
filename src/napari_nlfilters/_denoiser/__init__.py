"""The automatic denoiser: a model of the noise, and a search for the recipe that suits it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
