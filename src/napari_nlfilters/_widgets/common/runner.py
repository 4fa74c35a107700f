"""Running jobs off the GUI thread, one at a time."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any

from napari.layers import Layer
from napari.utils.notifications import show_error
from qtpy.QtCore import QObject, QTimer, Signal
from qtpy.QtWidgets import QApplication

from ..._engine import measuring_with
from ..._kernels import is_compiling
from ..._workbench import Job

#: What bad input raises. Anything else is a fault, and goes to napari with its traceback.
USER_ERRORS = (TypeError, ValueError, OSError, MemoryError)
COMPILING = "Compiling the filter for this kind of image. That takes seconds, and only once…"
_POLL_MILLISECONDS = 3
# A job this young is left to finish, so that a drag shows frames instead of cancelling them all.
GRACE_SECONDS = 0.15
_QUICK_SECONDS = 0.06
_MEASURING = "Measuring the whole series"
#: A shorter wait needs no explaining.
_NOTICED_SECONDS = 0.25
_busy: dict[int, JobRunner] = {}


def message_of(error: Exception) -> str:
    """A `MemoryError` may have none of its own."""
    return str(error) or "There is not enough memory; close other layers, or open the data lazily."


class _CancelledError(Exception):
    pass


class _Run(threading.Thread):
    """It touches no Qt object, so the dock may be deleted while it runs."""

    def __init__(self, work: Callable[..., Any]) -> None:
        super().__init__(name="nlfilters job")
        self._work = work
        self.began = time.perf_counter()
        self.cancelled = threading.Event()
        self.progress, self.seconds = (0, 0), 0.0
        self.is_delivered = self.is_measuring = False
        self.value: Any = None
        self.error: Exception | None = None

    def _report(self, done: int, total: int) -> None:
        if self.cancelled.is_set() or not threading.main_thread().is_alive():
            raise _CancelledError
        self.progress, self.is_measuring = (done, total), False

    def _report_measuring(self, done: int, total: int) -> None:
        self._report(done, total)
        self.is_measuring = True

    def run(self) -> None:
        try:
            with measuring_with(self._report_measuring, may_restart=True):
                self.value = self._work(self._report)
        except Exception as error:
            self.error = error
        self.seconds = time.perf_counter() - self.began


class JobRunner(QObject):
    """A new job replaces one that has not started. A cancelled job's result is dropped."""

    busy_changed = Signal(bool)
    #: The share that is done, or -1 while that is not known.
    progressed = Signal(float)
    failed = Signal(object)
    #: Why the user is waiting; empty when the wait is over.
    delayed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._current: tuple[_Run, Job] | None = None
        self._next: Job | None = None
        #: How long the last job's work took.
        self.seconds = 0.0
        self._grace, self._waiting_since, self._reason = GRACE_SECONDS, 0.0, ""
        self._timer = QTimer(self, interval=_POLL_MILLISECONDS)
        self._timer.timeout.connect(self._poll)

    @property
    def is_busy(self) -> bool:
        return self._current is not None

    @property
    def is_working(self) -> bool:
        """Whether it has a job that is neither cancelled nor done."""
        run = self._current and self._current[0]
        is_running = run is not None and not (run.cancelled.is_set() or run.is_delivered)
        return is_running or self._next is not None

    @property
    def is_measuring(self) -> bool:
        """Whether it has been going through a whole series for long enough to be noticed."""
        return self._reason.startswith(_MEASURING)

    def submit(self, job: Job, grace: float = GRACE_SECONDS) -> None:
        """A running job is cancelled for this one once it is `grace` seconds old."""
        self._grace = min(grace, self._grace) if self._next else grace
        self._next = job
        if self._current is None:
            self._waiting_since = time.perf_counter()
            self._start_next()
            self.busy_changed.emit(True)
        else:
            self._cancel_if_old()

    def finish_if_quick(self) -> None:
        """Wait for a job that should take only a few frames, and commit it now.

        That spares drawing the window once for the control and again for the result.
        """
        if self._current is not None and self._next is None and self.seconds < 2 * _QUICK_SECONDS:
            self._current[0].join(_QUICK_SECONDS)
            self._poll()

    def cancel(self) -> None:
        """Safe even after Qt has deleted this object."""
        self._next = None
        if self._current is not None:
            self._current[0].cancelled.set()

    def _cancel_if_old(self) -> None:
        if (
            self._current
            and self._next
            and time.perf_counter() - self._current[0].began > self._grace
        ):
            self._current[0].cancelled.set()

    def _start_next(self) -> None:
        job, self._next = self._next, None
        assert job is not None
        self._current = _Run(job.work), job
        self._current[0].start()
        self._timer.start()

    def _explain(self, reason: str) -> None:
        if reason != self._reason:
            self._reason = reason
            self.delayed.emit(reason)

    def _poll(self) -> None:
        assert self._current is not None
        run, job = self._current
        if run.is_alive():
            self._cancel_if_old()
            done, total = run.progress
            self.progressed.emit(done / total if done else -1)
            if run.cancelled.is_set() and self._next is None:
                self._explain("")
            elif time.perf_counter() - self._waiting_since > _NOTICED_SECONDS:
                # Between two kernels of one filter, the reason stays.
                is_first_use = is_compiling() or (self._reason == COMPILING and not done)
                reason = (
                    f"{_MEASURING}: {done / total:.0%}" if run.is_measuring and done else "Working…"
                )
                self._explain(COMPILING if is_first_use else reason)
            return
        self._timer.stop()
        self.seconds, run.is_delivered = run.seconds, True
        try:
            if not run.cancelled.is_set():
                self._explain("")
                # With another job waiting, what this one shows is out of date already.
                self._waiting_since = run.began
                if run.error is not None:
                    raise run.error
                job.commit(run.value)
        except USER_ERRORS as error:
            self.failed.emit(error)
        finally:
            self._current = None
            if self._next is None:
                self._explain("")
                self.busy_changed.emit(False)
            else:
                self._start_next()


def update_in_background(layer: Layer, job: Job) -> None:
    key, name = id(layer), layer.name

    def retire(is_busy: bool) -> None:
        if not is_busy:
            _busy.pop(key).deleteLater()

    if key not in _busy:
        _busy[key] = runner = JobRunner(QApplication.instance())
        runner.busy_changed.connect(retire)
        runner.failed.connect(
            lambda error: show_error(f"{name!r} no longer matches its source: {message_of(error)}")
        )
    _busy[key].submit(job)
