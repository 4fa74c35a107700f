"""Operations on napari layers: what the docks' buttons do. Nothing here needs Qt."""

from ._apply import apply
from ._history import can_redo, can_undo, redo, set_undo_budget, undo
from ._residual import residual

__all__ = ["apply", "can_redo", "can_undo", "redo", "residual", "set_undo_budget", "undo"]
