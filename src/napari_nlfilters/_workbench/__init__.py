"""What the docks, the reader and the writers do to napari's layers. Nothing here needs Qt."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
