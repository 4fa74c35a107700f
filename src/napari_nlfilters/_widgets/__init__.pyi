from .loading import DOCKS as DOCKS
from .menu import open_dock as open_dock
