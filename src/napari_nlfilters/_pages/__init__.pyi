from .borders import remove_borders as remove_borders
from .descreening import descreen as descreen, has_screen as has_screen
from .filling import inpaint as inpaint
from .ink import binarize as binarize
from .paper import whiten_paper as whiten_paper
from .recognizing import PageFindings as PageFindings, examine_page as examine_page
from .skew import (
    deskew as deskew,
    is_blank as is_blank,
    skew_doubt as skew_doubt,
    skew_of as skew_of,
)
from .specks import remove_specks as remove_specks
