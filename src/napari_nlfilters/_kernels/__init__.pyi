from .cache import (
    cache_folder as cache_folder,
    fetch as fetch,
    is_stored as is_stored,
    short_digest as short_digest,
    store as store,
)
from .cosines import (
    cosine_basis as cosine_basis,
    noise_spectrum as noise_spectrum,
    resampled_spectrum as resampled_spectrum,
)
from .protocol import Kernels as Kernels
from .tile import (
    SELECTING as SELECTING,
    SLACK as SLACK,
    Array as Array,
    DType as DType,
    Plane as Plane,
    PlaneKernel as PlaneKernel,
    Rows as Rows,
    StreamedKernel as StreamedKernel,
    Strips as Strips,
    Tile as Tile,
    TileKernel as TileKernel,
    Triple as Triple,
    ValueBounds as ValueBounds,
    Window as Window,
    even_pieces as even_pieces,
    triple as triple,
)
from .values import (
    assign as assign,
    extremes as extremes,
    float_for as float_for,
    on_host as on_host,
)
from .waiting import (
    is_compiling as is_compiling,
    set_background_compiler as set_background_compiler,
    sharing_the_gil as sharing_the_gil,
)
