from .arrays import ImageLike as ImageLike, deliver as deliver, to_pending as to_pending
from .backends import (
    INSTALL_HINT as INSTALL_HINT,
    Backend as Backend,
    device_status as device_status,
    has_gpu_driver as has_gpu_driver,
)
from .blank_areas import flat_areas as flat_areas, is_print as is_print
from .blocks import (
    Box as Box,
    is_cupy as is_cupy,
    middle_span as middle_span,
    overlap as overlap,
    shifted as shifted,
    slices as slices,
)
from .borders import Mode as Mode, source_indices as source_indices
from .composites import (
    Confined as Confined,
    Continued as Continued,
    Cropped as Cropped,
    Cut as Cut,
    Patched as Patched,
    Regridded as Regridded,
    Stacked as Stacked,
    joined as joined,
    sliced as sliced,
)
from .gpu.rates import TEST_SIDE as TEST_SIDE, rates as rates
from .gpu.selfcheck import agree as agree
from .kept import kept_frames as kept_frames, with_same_store as with_same_store
from .layout import (
    AxisChoice as AxisChoice,
    ChannelAxis as ChannelAxis,
    Layout as Layout,
    axis_number as axis_number,
    looks_like_rgb as looks_like_rgb,
    resolve_layout as resolve_layout,
)
from .lazy import to_dask as to_dask
from .mapped import MappedArray as MappedArray
from .measuring import (
    measuring_with as measuring_with,
    one_at_a_time as one_at_a_time,
    report_measuring as report_measuring,
)
from .missing import find_missing as find_missing, missing_as_nan as missing_as_nan
from .nested import CombinedStep as CombinedStep, IntensityStep as IntensityStep, leaves as leaves
from .page_log import Doubt as Doubt, PageLog as PageLog, PageResult as PageResult
from .pages import (
    PageStep as PageStep,
    page_axes as page_axes,
    pages_of as pages_of,
)
from .pending import (
    Composite as Composite,
    Pending as Pending,
    Progress as Progress,
    counter as counter,
    is_lazy as is_lazy,
    read_only as read_only,
    share_of as share_of,
)
from .picks import (
    View as View,
    moved as moved,
    picked as picked,
    pyramid_index as pyramid_index,
    pyramid_indices as pyramid_indices,
    pyramid_stride as pyramid_stride,
    span_of as span_of,
)
from .planes import PlaneStep as PlaneStep, whole_plane as whole_plane
from .reading import matching as matching, pieces as pieces, read_channels as read_channels
from .rectangles import (
    Rectangle as Rectangle,
    joined_rectangles as joined_rectangles,
    mask_of as mask_of,
)
from .reduced import Binned as Binned, Projected as Projected
from .remarks import (
    Remark as Remark,
    log_remarks as log_remarks,
    merged_remarks as merged_remarks,
    note as note,
    remarks_within as remarks_within,
    warning as warning,
    warnings_in as warnings_in,
)
from .sampling import (
    SCANNED_SAMPLES as SCANNED_SAMPLES,
    CropChoice as CropChoice,
    crops as crops,
    crops_with_least_padding as crops_with_least_padding,
    curvature as curvature,
    data_range as data_range,
    default_value_range as default_value_range,
    noise_crops as noise_crops,
    noise_deviations as noise_deviations,
    robust_deviation as robust_deviation,
    scan as scan,
    white_deviation as white_deviation,
)
from .second_images import Repeated as Repeated
from .slicing import (
    SliceAwareArray as SliceAwareArray,
    fused as fused,
    image_behind as image_behind,
)
from .small_filters import (
    averaged as averaged,
    blurred as blurred,
    blurred_planes as blurred_planes,
    by_plane as by_plane,
    cast_step as cast_step,
    closed as closed,
    dilated as dilated,
    dilated_planes as dilated_planes,
    eroded as eroded,
    filtered as filtered,
    quickly_blurred as quickly_blurred,
)
from .spec import (
    KNOWN_LETTERS as KNOWN_LETTERS,
    UNKNOWN as UNKNOWN,
    Axis as Axis,
    Grid as Grid,
    GridAxis as GridAxis,
    ImageKind as ImageKind,
    ImageSpec as ImageSpec,
    axes_on_grid as axes_on_grid,
    axis_on_grid as axis_on_grid,
    beside_frames as beside_frames,
    box_on_grid as box_on_grid,
    composed as composed,
    keeps_colors as keeps_colors,
    letter_of as letter_of,
    same_grid as same_grid,
)
from .steps import (
    Arguments as Arguments,
    PerChannel as PerChannel,
    Step as Step,
    map_channels as map_channels,
)
from .threads import run_all as run_all, thread_count as thread_count
from .tiled import TiledStep as TiledStep
from .tiling import split as split
