from .file_identity import (
    Snapshot as Snapshot,
    folded as folded,
    is_clutter as is_clutter,
    is_same_entry as is_same_entry,
    is_same_file as is_same_file,
    lies_in as lies_in,
)
from .safe_writing import (
    is_half_replaced as is_half_replaced,
    is_leftover as is_leftover,
    recover as recover,
    replacing as replacing,
    replacing_all as replacing_all,
)
from .text import (
    as_spreadsheet_text as as_spreadsheet_text,
    counted as counted,
    explain as explain,
    listed as listed,
    natural_key as natural_key,
    printable as printable,
    reworded as reworded,
    without_controls as without_controls,
)
