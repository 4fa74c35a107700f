"""What it takes to declare an operation once: its parameters, options, input and help."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
