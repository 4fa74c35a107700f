from .menu import DOCKS as DOCKS, open_dock as open_dock
