from .applying.apply import apply as apply, apply_job as apply_job
from .applying.chain import (
    Chain as Chain,
    Entry as Entry,
    Version as Version,
    entries_of as entries_of,
)
from .applying.channel_chains import (
    ChannelChains as ChannelChains,
    recipe_to_reuse as recipe_to_reuse,
)
from .applying.filtering import (
    Filtering as Filtering,
    Scope as Scope,
)
from .applying.in_place import (
    CannotUndoError as CannotUndoError,
    can_redo as can_redo,
    can_undo as can_undo,
    redo as redo,
    set_undo_budget as set_undo_budget,
    undo as undo,
)
from .applying.links import link_of as link_of, scheduled_by as scheduled_by
from .applying.provenance import known_recipe as known_recipe
from .applying.results import (
    LABELS_LOOK as LABELS_LOOK,
    LOOK as LOOK,
    selection_kept as selection_kept,
)
from .applying.reviewing import (
    ReviewedPage as ReviewedPage,
    page_axis as page_axis,
    review_pages as review_pages,
    split_for_page as split_for_page,
)
from .applying.rows import (
    row_title as row_title,
    rows_of as rows_of,
    set_strength as set_strength,
    strength_of as strength_of,
)
from .applying.second_files import recorded_images as recorded_images, second_file as second_file
from .applying.second_layers import (
    SecondLayer as SecondLayer,
    file_of as file_of,
    for_other_layer as for_other_layer,
    layers_in as layers_in,
    with_given_layers as with_given_layers,
    with_layers as with_layers,
    with_names as with_names,
    without_removed as without_removed,
)
from .applying.undo import AddedLayers as AddedLayers, UndoStack as UndoStack
from .applying.wording import (
    CHOICE_TITLES as CHOICE_TITLES,
    described as described,
    described_steps as described_steps,
)
from .axes.choices import (
    axis_choices as axis_choices,
    axis_names as axis_names,
    axis_titles as axis_titles,
    channel_titles as channel_titles,
    is_plainly_space as is_plainly_space,
    single_axis_choices as single_axis_choices,
    time_axis as time_axis,
    with_usual_axis as with_usual_axis,
)
from .axes.ranges import (
    AxisRanges as AxisRanges,
    drawn_ranges_job as drawn_ranges_job,
    ranges_by_axis as ranges_by_axis,
)
from .axes.voxels import along_axes as along_axes, calibrate as calibrate
from .files.reader import layers_of as layers_of
from .files.saving import Saving as Saving
from .folders.folder_run import (
    FolderRequest as FolderRequest,
    FolderRun as FolderRun,
    described_for_files as described_for_files,
    for_window as for_window,
    input_files as input_files,
)
from .folders.shells import (
    SHELLS as SHELLS,
    USUAL_SHELL as USUAL_SHELL,
    command_line as command_line,
)
from .folders.side_by_side import SideBySide as SideBySide
from .jobs import Job as Job
from .measuring.comparing import Compared as Compared, Comparison as Comparison
from .measuring.figures import figure as figure, pairs_for_all_channels as pairs_for_all_channels
from .measuring.over_time import (
    Baseline as Baseline,
    Course as Course,
    course_table as course_table,
    less_background as less_background,
    measured_curves as measured_curves,
    region_means as region_means,
    region_numbers as region_numbers,
    relative_changes as relative_changes,
    slider_choices as slider_choices,
)
from .measuring.plots import (
    Line as Line,
    Series as Series,
    add_line_layer as add_line_layer,
    distributions as distributions,
    drawn_line as drawn_line,
    error_figures as error_figures,
    length_unit as length_unit,
    profile_table as profile_table,
    profiles as profiles,
    scan_line as scan_line,
)
from .measuring.recovering import Recovery as Recovery, recovery_of as recovery_of
from .measuring.residuals import residual as residual, residual_job as residual_job
from .previewing.preview import Preview as Preview
from .previewing.suggesting import (
    Offer as Offer,
    Offers as Offers,
    best_for_chains as best_for_chains,
    offers as offers,
)
from .previewing.thumbnails import THUMBNAIL_SIDE as THUMBNAIL_SIDE
from .sources.geometry import (
    displayed_axes as displayed_axes,
    is_all_in_view as is_all_in_view,
    show_plane as show_plane,
    shown_box as shown_box,
    slice_box as slice_box,
    to_indices as to_indices,
)
from .sources.layer_axes import (
    axis_letters as axis_letters,
    named_letters as named_letters,
    set_channel_axis as set_channel_axis,
    unused_calibration as unused_calibration,
)
from .sources.origin import is_from_pdf as is_from_pdf, origin_of as origin_of
from .sources.regions import is_region as is_region
from .sources.relatives import (
    relatives as relatives,
    source_of as source_of,
    with_other_channels as with_other_channels,
)
from .sources.source import (
    NO_IMAGE as NO_IMAGE,
    RECORD as RECORD,
    Source as Source,
    channel_of as channel_of,
    channels_of as channels_of,
    full_resolution as full_resolution,
    has_colors as has_colors,
    image_layer as image_layer,
    is_filterable as is_filterable,
    is_labels as is_labels,
    selected_images as selected_images,
    unwrapped as unwrapped,
)
from .sources.versions import Renamings as Renamings, camera_of as camera_of, grid_of as grid_of
