from .checks import (
    SAMPLED_PLANES as SAMPLED_PLANES,
    Inspection as Inspection,
    remark_of as remark_of,
)
from .costs import (
    bisection_cost as bisection_cost,
    pass_cost as pass_cost,
    reduction_cost as reduction_cost,
    selection_cost as selection_cost,
    sorting_cost as sorting_cost,
)
from .declaration import (
    BACKENDS as BACKENDS,
    DECLARED as DECLARED,
    DEFAULT_OPTIONS as DEFAULT_OPTIONS,
    RUN_OPTIONS as RUN_OPTIONS,
    Operation as Operation,
    Parameter as Parameter,
    Planned as Planned,
    operation as operation,
)
from .defaults import (
    GreyLevel as GreyLevel,
    Measured as Measured,
    Table as Table,
    between_black_and_white as between_black_and_white,
    color_noise_times as color_noise_times,
    guide_noise_times as guide_noise_times,
    noise_times as noise_times,
    shot_gain as shot_gain,
    significant as significant,
    span_times as span_times,
)
from .footprints import (
    FOOTPRINTS as FOOTPRINTS,
    MAX_SEPARABLE_SAMPLES as MAX_SEPARABLE_SAMPLES,
    array_window as array_window,
    binomial_weights as binomial_weights,
    check_window_size as check_window_size,
    distance_weights as distance_weights,
    shrunk as shrunk,
)
from .input import ITERATIONS as ITERATIONS, Input as Input
from .options import (
    SHARED as SHARED,
    BorderOptions as BorderOptions,
    ColorOptions as ColorOptions,
    Options as Options,
    RepeatOptions as RepeatOptions,
    RunOptions as RunOptions,
    WindowOptions as WindowOptions,
)
from .parameters import (
    RADII as RADII,
    CenterWeight as CenterWeight,
    Choice as Choice,
    Flag as Flag,
    Fraction as Fraction,
    FrameAxis as FrameAxis,
    GreyLevels as GreyLevels,
    Kind as Kind,
    Number as Number,
    Numbers as Numbers,
    OneAxis as OneAxis,
    PerAxis as PerAxis,
    Radii as Radii,
    Radius as Radius,
    RandomSeed as RandomSeed,
    Range as Range,
    SampleType as SampleType,
    Seed as Seed,
    ValueRange as ValueRange,
    Weights as Weights,
    did_you_mean as did_you_mean,
)
from .ranges import (
    Ends as Ends,
    RangeAxes as RangeAxes,
    Ranges as Ranges,
    parse_ranges as parse_ranges,
)
from .second_images import (
    SOURCE as SOURCE,
    Reference as Reference,
    SecondImage as SecondImage,
    TitledImage as TitledImage,
    second_pending as second_pending,
)
from .text import (
    format_numbers as format_numbers,
    parse_axes as parse_axes,
    parse_numbers as parse_numbers,
)
from .thresholds import automatic_threshold as automatic_threshold
from .traits import Effect as Effect, Family as Family
