from .bleaching import (
    Fading as Fading,
    NoFadingError as NoFadingError,
)
from .drift import measure_drift as measure_drift
from .frames import (
    Frames as Frames,
    NothingMeasuredError as NothingMeasuredError,
    frame_axis as frame_axis,
    region_mask as region_mask,
)
from .line_shift import measure_line_shift as measure_line_shift
from .movie import (
    DenoisedMovie as DenoisedMovie,
    aligns_frames as aligns_frames,
    removes_picture as removes_picture,
)
from .movie_noise import (
    MovieNoise as MovieNoise,
    measure_movie_noise as measure_movie_noise,
)
from .moving import MovedFrames as MovedFrames, MovedLines as MovedLines
from .rescaled import Rescaled as Rescaled
from .shading import (
    NO_DARK as NO_DARK,
    Shading as Shading,
    dark_means as dark_means,
    measure_shading as measure_shading,
    tile_means as tile_means,
)
