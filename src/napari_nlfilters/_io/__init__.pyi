from .color import (
    GREY as GREY,
    INVERTED as INVERTED,
    WIDEN as WIDEN,
    as_one_channel as as_one_channel,
    as_rgb as as_rgb,
    in_bytes as in_bytes,
    is_tint as is_tint,
    looks_like as looks_like,
    palette_colors as palette_colors,
    tint as tint,
    without_palette as without_palette,
)
from .formats import (
    COMPRESSIONS as COMPRESSIONS,
    EXTENSIONS as EXTENSIONS,
    GIF as GIF,
    JPEG as JPEG,
    PDF as PDF,
    TIFF as TIFF,
    extension as extension,
    format_of as format_of,
    format_to_write as format_to_write,
    is_image as is_image,
    is_worth_taking as is_worth_taking,
    split_name as split_name,
)
from .keeping import (
    Feature as Feature,
    features as features,
)
from .ngff.multiscales import holds as holds, ngff_order as ngff_order
from .ngff.tasks import zarr_settled as zarr_settled
from .numbered import (
    numbered_groups as numbered_groups,
    read_numbered as read_numbered,
    stack_name as stack_name,
)
from .page_stacks import read_as_book as read_as_book, with_pages_stacked as with_pages_stacked
from .palettes import Nearest as Nearest, Usage as Usage
from .picture import (
    Channel as Channel,
    Document as Document,
    OnlyFiguresError as OnlyFiguresError,
    Pages as Pages,
    Picture as Picture,
    Samples as Samples,
    UnknownFormatError as UnknownFormatError,
    unnamed as unnamed,
)
from .raw_metadata import RawMetadata as RawMetadata, Storage as Storage
from .reading import read_document as read_document
from .regridding import coarser_shapes as coarser_shapes, on_grid as on_grid
from .tiff.ome_sets import set_members as set_members
from .units import Spacing as Spacing, usable as usable
from .views import (
    Arranged as Arranged,
    Converted as Converted,
    Pixels as Pixels,
    Stack as Stack,
    View as View,
    Watched as Watched,
    box_shape as box_shape,
    full_box as full_box,
    read_box as read_box,
    reshaped as reshaped,
    slabs as slabs,
)
from .writing import (
    export_warnings as export_warnings,
    numbers_beside as numbers_beside,
    place_beside as place_beside,
    plan_copy as plan_copy,
    plan_files as plan_files,
    plan_in_place as plan_in_place,
    write_files as write_files,
)
