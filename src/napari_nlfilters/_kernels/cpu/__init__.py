"""The Numba kernels. Each is serial and releases the GIL; the engine supplies the threads."""

import lazy_loader
import numpy

xp = numpy
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
