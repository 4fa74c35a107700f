from .binding import (
    bound as bound,
    channel_range as channel_range,
    counted_on as counted_on,
    essentials as essentials,
    spatial_axes as spatial_axes,
    with_letters as with_letters,
    without_channel_range as without_channel_range,
)
from .contrast import (
    new_contrast_limits as new_contrast_limits,
    sampled_range as sampled_range,
    sampled_values as sampled_values,
)
from .images import ImageWithSpec as ImageWithSpec
from .inputs import (
    Inputs as Inputs,
    MissingInputError as MissingInputError,
    matching_channels as matching_channels,
)
from .methods.axes import (
    KnownAxes as KnownAxes,
    axis_letter as axis_letter,
    filtered_letters as filtered_letters,
    spacing_before as spacing_before,
)
from .methods.channels import KnownChannels as KnownChannels, names_before as names_before
from .methods.clauses import PROJECTIONS as PROJECTIONS
from .methods.paragraph import methods_text as methods_text
from .methods.recovery import (
    recovery_in_a_line as recovery_in_a_line,
    recovery_in_methods as recovery_in_methods,
)
from .methods.values import is_measured as is_measured, worded_value as worded_value
from .migration import FORMAT as FORMAT, from_format_1 as from_format_1
from .page_doubts import PageDoubt as PageDoubt
from .palettes import plan_on_colors as plan_on_colors
from .pictures import (
    PlannedPicture as PlannedPicture,
    described_picture as described_picture,
    plan_picture as plan_picture,
)
from .planes import Planes as Planes, plane_axes as plane_axes
from .planning import Plan as Plan, PlanOptions as PlanOptions, plan as plan
from .python_code import as_python as as_python, keywords_of as keywords_of
from .range_words import worded_ranges as worded_ranges
from .records import (
    InputRecord as InputRecord,
    Record as Record,
    Run as Run,
    file_record as file_record,
    gaps_of as gaps_of,
    pixel_checksum as pixel_checksum,
    with_frame_counts as with_frame_counts,
)
from .rounding import rounding_once as rounding_once
from .several_images import record_for_file as record_for_file
from .split_channels import (
    record_for_all as record_for_all,
    record_for_channel as record_for_channel,
    step_for_channel as step_for_channel,
)
from .steps import (
    IMAGE_AXES as IMAGE_AXES,
    IMAGES as IMAGES,
    MEASURED as MEASURED,
    NEWER_KEYS as NEWER_KEYS,
    UNROUNDED as UNROUNDED,
    arguments_of as arguments_of,
    checked_step as checked_step,
    checks_pages as checks_pages,
    effects_of as effects_of,
    enabled as enabled,
    end_in_two_levels as end_in_two_levels,
    ends_channel_run as ends_channel_run,
    input_names as input_names,
    is_enabled as is_enabled,
    is_fitted as is_fitted,
    measures as measures,
    measures_for_all as measures_for_all,
    only_reshapes as only_reshapes,
    plain as plain,
    references_of as references_of,
    reshapes as reshapes,
    stays_in_plane as stays_in_plane,
    title_of as title_of,
    turns as turns,
    unused_name as unused_name,
    with_fit_source as with_fit_source,
    with_inputs_renamed as with_inputs_renamed,
    without_measured as without_measured,
)
from .text import parse as parse, with_lower_case_keys as with_lower_case_keys
