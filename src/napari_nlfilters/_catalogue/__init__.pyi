from .finding import (
    Match as Match,
    find_operation as find_operation,
    operations as operations,
)
from .other_names import OTHER_NAMES as OTHER_NAMES
from .purposes import COMMON as COMMON, FOR_PAGES as FOR_PAGES, PURPOSES as PURPOSES
from .searching import search_operations as search_operations
