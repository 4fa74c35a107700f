"""What all docks share: listening to the viewer, running jobs, and leaving nothing behind."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer
from napari.utils.events import Event
from napari.utils.notifications import show_error, show_info
from qtpy.QtCore import QEvent, QSize, QTimer, Signal
from qtpy.QtGui import QKeyEvent
from qtpy.QtWidgets import QDockWidget, QProgressBar, QVBoxLayout, QWidget

from ..._warming import compile_ahead
from ..._workbench import Job, is_all_in_view, scheduled_by, unwrapped
from .canvas import Canvas
from .keys import Key, key_of, listen_for_keys
from .parts import button, row
from .runner import USER_ERRORS, JobRunner, message_of, update_in_background
from .status_line import StatusLine
from .warning_list import WarningList

#: By then the window has made room for a new dock.
_LAYOUT_MILLISECONDS = 50


class Subscriptions:
    """Callbacks on napari's events that end together."""

    def __init__(self) -> None:
        self._pairs: list[tuple[Any, Callable[..., None]]] = []

    def add(self, callback: Callable[[], None], *emitters: Any) -> None:
        def relay(event: Event | None = None) -> None:
            callback()

        for emitter in emitters:
            emitter.connect(relay)
            self._pairs.append((emitter, relay))

    def clear(self) -> None:
        while self._pairs:
            emitter, relay = self._pairs.pop()
            emitter.disconnect(relay)


class Dock(QWidget):
    #: It has come to the front of its tabs, or gone behind another.
    front_changed = Signal(bool)

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self.viewer = unwrapped(viewer)
        self.is_open = self.is_in_front = True
        #: Run when the dock closes. Qt may have deleted the widgets by then.
        self.cleanup = ExitStack()
        self.cleanup.callback(setattr, self, "is_open", False)
        self.destroyed.connect(partial(_close, self.cleanup))
        self.events = self.subscriptions()
        self.cleanup.enter_context(scheduled_by(self.viewer, update_in_background))
        self.canvas = Canvas(self.viewer)
        self.cleanup.callback(self.canvas.clear)
        self.canvas.enable_saving()
        self.events.add(
            self.soon(self.canvas.enable_saving), self.viewer.layers.selection.events.changed
        )
        listen_for_keys(self.viewer)
        self._message = self._news = ""
        self._notes: Sequence[str] = ()
        #: What the user is waiting for, which the status line shows in place of the message.
        self._delays: dict[JobRunner, str] = {}
        self._had_all_in_view = is_all_in_view(self.viewer)
        self._was_shown = self._has_joined = self.shows_problem = False

        self.status = StatusLine()
        self.warnings = WarningList(self.viewer)
        self.progress = QProgressBar(textVisible=False)
        self.cancel_button = button("Cancel", self.cancel, "Stop, and change no layer (Esc).")
        self._progress_row = row(self.progress, self.cancel_button, stretch=0)
        self._progress_row.hide()
        self._runners: list[JobRunner] = []
        self._with_progress: list[JobRunner] = []
        self.runner = self.new_runner(show_progress=True)
        #: The layers that each runner's job needs.
        self._needed: dict[JobRunner, list[weakref.ref[Layer]]] = {}
        self._say_news = self.soon(lambda: self.say(self._news))
        removing = self.viewer.layers.events.removing
        removing.connect(self._stop_jobs_without_layers)
        self.cleanup.callback(removing.disconnect, self._stop_jobs_without_layers)

    def lay_out(self, body: QWidget, *footer: QWidget) -> None:
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 2, 4, 2)
        layout.setSpacing(4)
        layout.setSizeConstraint(QVBoxLayout.SizeConstraint.SetNoConstraint)
        layout.addWidget(body, 1)
        # What comes and goes is above the buttons, which then stay under the mouse.
        for widget in (self.warnings, self.status, self._progress_row, *footer):
            layout.addWidget(widget)
        self.setSizePolicy(body.sizePolicy())

    def minimumSizeHint(self) -> QSize:
        """napari first stacks a new dock under the others, which must not enlarge the window."""
        return QSize(340, 100)

    def sizeHint(self) -> QSize:
        return QSize(370, 600)

    def subscriptions(self) -> Subscriptions:
        subscriptions = Subscriptions()
        self.cleanup.callback(subscriptions.clear)
        return subscriptions

    def new_runner(self, show_progress: bool = False, quiet: bool = False) -> JobRunner:
        """A `quiet` one, for live views, reports bad input in the status line only."""
        runner = JobRunner(self)
        runner.failed.connect(self.say if quiet else self.report)
        runner.delayed.connect(partial(self._on_delay, runner))
        if show_progress:
            self._with_progress.append(runner)
        runner.busy_changed.connect(self._show_progress_row)
        runner.progressed.connect(partial(self._show_progress, runner))
        self._runners.append(runner)
        self.cleanup.callback(runner.cancel)
        return runner

    def soon(self, callback: Callable[[], None], milliseconds: int = 0) -> Callable[..., None]:
        """A trigger that runs the callback once, after the current burst of events."""
        timer = QTimer(self, singleShot=True, interval=milliseconds)
        timer.timeout.connect(lambda: callback() if self.is_open else None)
        return lambda *_: timer.start()

    def submit(self, job: Job, needed: Sequence[Layer], runner: JobRunner | None = None) -> None:
        """Run a job that is stopped, with a message, if one of the `needed` layers is deleted."""
        runner = runner or self.runner
        self._needed[runner] = [*map(weakref.ref, needed)]
        runner.submit(job)

    def _stop_jobs_without_layers(self, event: Event) -> None:
        gone = self.viewer.layers[event.index]
        for runner, needed in list(self._needed.items()):
            if runner.is_working and any(layer() is gone for layer in needed):
                runner.cancel()
                self.announce(f"{gone.name!r} was deleted, so the work on it has been stopped.")

    def announce(self, message: str) -> None:
        """Say what the user has not asked for. A notification outlasts the next status."""
        self._news = message
        show_info(message)
        self._say_news()

    def cancel(self) -> None:
        self.runner.cancel()
        if any(runner.is_measuring for runner in self._runners):
            self.back_out()  # The preview would start the measuring again.
            for runner in self._runners:
                if runner not in self._with_progress:
                    runner.cancel()
        self.say("Cancelled.")

    def confirm(self) -> None:
        """What Enter does."""

    def back_out(self) -> bool:
        """What Esc does while no job runs; gives whether that was anything."""
        return False

    def press(self, key: Key) -> bool:
        if key == "Escape" and self._progress_row.isVisibleTo(self):
            self.cancel()
            return True
        if key not in ("Enter", "Escape") or not (self.is_in_front and self.isVisible()):
            return False
        if key == "Escape":
            return self.back_out()
        if not self.runner.is_busy:
            self.confirm()
        return True

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = key_of(event)
        if key is None or not (event.isAutoRepeat() or self.press(key)):
            event.ignore()

    def compile_ahead(self, layer: Image | None, op: str = "median") -> None:
        if layer is not None:
            start = partial(compile_ahead, np.dtype(layer.dtype).name, op)
            QTimer.singleShot(_LAYOUT_MILLISECONDS, start)  # Its imports would slow the opening.

    def say(self, message: object, notes: Sequence[str] = ()) -> None:
        self._notes = notes
        self.shows_problem, self._message = isinstance(message, Exception), str(message).strip()
        self._show_status()

    def _on_delay(self, runner: JobRunner, reason: str) -> None:
        self._delays[runner] = reason
        self._show_progress_row()
        if reason and not self.shows_problem:
            self._message, self._notes = "", ()
        self._show_status()

    def _show_status(self) -> None:
        # A job that waits for another's measuring has less to say than that one.
        delays = sorted(self._delays.items(), key=lambda own: not own[0].is_measuring)
        if reason := next((reason for _, reason in delays if reason), ""):
            self.status.show_text(reason)
        else:
            self.status.show_text(self._message, self._notes, self.shows_problem)

    def clear_problem(self) -> None:
        if self.shows_problem:
            self.say("")

    def report(self, error: Exception) -> None:
        message = message_of(error)
        self.say(ValueError(message))
        show_error(message)

    @contextmanager
    def reporting(self, quiet: bool = False) -> Iterator[None]:
        try:
            yield
        except USER_ERRORS as error:
            (self.say if quiet else self.report)(error)

    def _show_progress_row(self) -> None:
        is_busy = any(runner.is_busy for runner in self._with_progress)
        self._progress_row.setVisible(is_busy or any(own.is_measuring for own in self._runners))

    def _show_progress(self, runner: JobRunner, share: float) -> None:
        if runner not in self._with_progress and not runner.is_measuring:
            return
        self.progress.setMaximum(0 if share < 0 else 1000)
        self.progress.setValue(int(1000 * share))

    def shut_down(self) -> None:
        self.cleanup.close()

    def event(self, event: QEvent) -> bool:
        # napari closes a dock by taking its widget out of it.
        is_removed = event.type() == QEvent.Type.ParentChange and self.parent() is None
        if is_removed or event.type() == QEvent.Type.Close:
            self.shut_down()
        elif event.type() == QEvent.Type.Show and not self._was_shown:
            self._was_shown = True
            self.soon(self.join_siblings)()
            self.soon(self._keep_all_in_view, _LAYOUT_MILLISECONDS)()
            if isinstance(frame := self.parent(), QDockWidget):
                frame.visibilityChanged.connect(self._on_visibility)
            self._guard_layer_removal()
        return super().event(event)

    def _keep_all_in_view(self) -> None:
        """The dock's room is taken from the canvas, which cuts off the image's sides."""
        if self._had_all_in_view and not is_all_in_view(self.viewer):
            self.viewer.reset_view()

    def _on_visibility(self, is_in_front: bool) -> None:
        """Qt moves a dock behind another's tab off the screen, where it still counts as visible."""
        if self.is_open and not self.window().isMinimized():
            self.is_in_front = is_in_front
            self.front_changed.emit(is_in_front)

    def _guard_layer_removal(self) -> None:
        """napari frees a removed layer's textures in whichever GL context is current.

        Once a dock has been painted that is the window's, and Mesa crashes on the next frame.
        """
        self.events.add(self.canvas.make_current, self.viewer.layers.events.removing)

    def join_siblings(self) -> None:
        """Share one tabbed place with the other docks; a small screen has no room for two."""
        frame = self.parent()
        if self._has_joined or not isinstance(frame, QDockWidget) or frame.isFloating():
            return
        self._has_joined, window = True, frame.parent()
        frame.setWindowTitle(type(self).__name__.removesuffix("Dock"))
        for other in window.findChildren(QDockWidget):
            dock = other.widget()
            is_sibling = dock is not self and isinstance(dock, Dock) and dock._has_joined
            if (
                is_sibling
                and not other.isHidden()
                and window.dockWidgetArea(other) == window.dockWidgetArea(frame)
            ):
                window.tabifyDockWidget(other, frame)
                frame.raise_()
                return


def _close(cleanup: ExitStack, *_: object) -> None:
    cleanup.close()
