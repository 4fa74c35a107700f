"""Updates of linked layers. They belong to no dock, so closing one leaves no layer stale."""

from __future__ import annotations

from typing import Any

from napari.utils.notifications import show_error
from qtpy.QtWidgets import QApplication

from ..layers._jobs import Job
from .runner import Runner, message_of

_busy: dict[int, Runner] = {}


def update_in_background(layer: Any, job: Job) -> None:
    key, name = id(layer), layer.name

    def retire(is_busy: bool) -> None:
        if not is_busy:
            _busy.pop(key).deleteLater()

    if key not in _busy:
        _busy[key] = runner = Runner(QApplication.instance())
        runner.busy_changed.connect(retire)
        runner.failed.connect(
            lambda error: show_error(f"{name!r} no longer matches its source: {message_of(error)}")
        )
    _busy[key].submit(job)
