from .finding import (
    Match as Match,
    find_operation as find_operation,
    operations as operations,
    search_operations as search_operations,
)
from .other_names import OTHER_NAMES as OTHER_NAMES
