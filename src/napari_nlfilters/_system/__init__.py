"""Files and text, handled so that nothing is lost or garbled. It knows nothing of images."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
