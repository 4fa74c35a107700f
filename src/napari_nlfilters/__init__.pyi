from .operations.linear import mean
from .operations.noise import add_salt_and_pepper
from .operations.rank import maximum, median, minimum, percentile, rank_filter
