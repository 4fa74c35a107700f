from .binarizing import binarize as binarize
from .borders import remove_borders as remove_borders
from .descreening import descreen as descreen
from .filling import inpaint as inpaint
from .recognizing import PageFindings as PageFindings, examine_page as examine_page
from .skew import deskew as deskew, skew_of as skew_of
from .specks import remove_specks as remove_specks
from .whitening import whiten_paper as whiten_paper
