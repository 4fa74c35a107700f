"""Operations on napari layers: what the docks' buttons do. Nothing here needs Qt."""

from .._workbench import apply, can_redo, can_undo, redo, residual, set_undo_budget, undo

__all__ = ["apply", "can_redo", "can_undo", "redo", "residual", "set_undo_budget", "undo"]
