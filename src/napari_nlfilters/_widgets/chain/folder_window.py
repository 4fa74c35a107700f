"""The window of "Run on a folder…". The viewer stays usable while it runs."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any

from napari.utils.notifications import show_info
from qtpy.QtCore import QPoint, QRect, QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import (
    QApplication,
    QComboBox,
    QDialog,
    QLineEdit,
    QMessageBox,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ..._batch import FileOutcome, Finding, findings, tally
from ..._system import counted, explain, printable
from ..._workbench import (
    SHELLS,
    USUAL_SHELL,
    Chain,
    FolderRun,
    Job,
    SideBySide,
    command_line,
    described_for_files,
    file_of,
    for_window,
    input_files,
)
from ...recipe import Recipe
from ..common.dock import Dock
from ..common.parts import Fold, button, column, note, row
from ..common.runner import USER_ERRORS, JobRunner
from ..common.table import TableView
from .folder_form import FolderForm

_TYPING_MILLISECONDS = 250
_COLUMNS = ["file", "outcome", "noise", "mean before", "mean after", "remarks"]


def _duration(seconds: float) -> str:
    if seconds < 90:
        return counted(max(round(seconds), 1), "second")
    return (
        counted(round(seconds / 60), "minute") if seconds < 5400 else f"{seconds / 3600:.1f} hours"
    )


def _on_screen(widget: QWidget) -> QRect:
    return QRect(widget.mapToGlobal(QPoint()), widget.size())


def _cells(finding: Finding) -> list[Any]:
    remarks = "; ".join(dict.fromkeys([*finding.reasons, *finding.outcome.remarks]))
    return [*map(printable, [*finding.cells, remarks])]


class FolderWindow(QDialog):
    def __init__(self, dock: Dock, stop_preview: Callable[[], None]) -> None:
        super().__init__(dock, windowTitle="Run on a folder")
        self._dock, self._stop_preview = dock, stop_preview
        self._recipe = Recipe()
        #: The run that Start would begin or resume, and the last one that was started.
        self._planned: FolderRun | None = None
        self.run: FolderRun | None = None
        #: The dock's steps, if they were changed during a run.
        self._waiting_chain: Chain | None = None
        self._findings: list[Finding] = []
        self._failure, self._next_rows = "", 0.0
        self._viewing = SideBySide(dock.viewer)
        self._planner, self.runner, self._opener = (JobRunner(self) for _ in range(3))
        self._plan_soon = dock.soon(self._plan, _TYPING_MILLISECONDS)

        self.steps, self.announcement, self.status = note(), note(), note()
        self.announcement.setStyleSheet("font-weight: bold")
        self.form = FolderForm()
        self.command = QLineEdit(readOnly=True, toolTip="This does the same in a terminal.")
        self.shell = QComboBox()
        self.shell.addItems(list(SHELLS))
        self.shell.setCurrentText(USUAL_SHELL)
        self.copy_button = button(
            "Copy", self._copy_command, "Copy the command, and save the recipe that it names."
        )
        self.progress = QProgressBar(textVisible=False, maximum=1000)
        self.start_button = button("Start", self._start)
        self.cancel_button = button("Cancel", self.runner.cancel, "The finished files are kept.")
        self.report_button = button("Open the report", self._open_report)
        self.methods_button = button("Copy methods text", self._copy_methods)
        self.table = TableView()
        self.table.setToolTip("Click a row to see the file beside its result.")
        self.table.horizontalHeader().setStretchLastSection(True)
        #: All that there is to say about the file that was clicked.
        self.details = QPlainTextEdit(readOnly=True, visible=False, maximumHeight=110)
        command = row(self.command, self.shell, self.copy_button, stretch=0)
        self.choices = Fold("Steps and folders", column(self.steps, self.form, command))
        self.choices.set_open(True)
        layout = QVBoxLayout(self)
        layout.setSizeConstraint(QVBoxLayout.SizeConstraint.SetNoConstraint)
        for widget in (
            self.choices,
            self.announcement,
            row(self.start_button, self.progress, self.cancel_button, stretch=1),
            self.status,
            self.table,
            self.details,
            row(self.report_button, self.methods_button),
        ):
            layout.addWidget(widget, int(widget is self.table))
        for own in self.findChildren(QPushButton):
            own.setAutoDefault(False)  # Enter in a field must not start the run.
        self.resize(720, 640)

        self.form.changed.connect(self._on_change)
        self.shell.currentIndexChanged.connect(self._refresh)
        self.table.cellClicked.connect(self._show_file)
        self._planner.failed.connect(self._refuse)
        self._opener.failed.connect(self._say)
        self.runner.failed.connect(lambda error: setattr(self, "_failure", explain(error)))
        self.runner.progressed.connect(self._show_progress)
        self.runner.busy_changed.connect(lambda is_busy: None if is_busy else self._on_end())
        for runner in (self._planner, self.runner, self._opener):
            dock.cleanup.callback(runner.cancel)
        dock.cleanup.callback(self._tell_if_interrupted)
        self._refresh()

    def take_steps(self, chain: Chain) -> None:
        if self.runner.is_busy:
            self._waiting_chain = chain
            return
        recipe = chain.recipe
        self.steps.setText(described_for_files(self._dock.viewer, chain))
        if self.form.offer(file_of(chain.source), input_files(self._dock.viewer, chain)):
            self.run = None
            self._show_findings([])
            self.details.hide()
            self.choices.set_open(True)
            self.progress.reset()
            self._say("")
            self._refresh()
        if recipe != self._recipe or self._planned is None:
            self._recipe = recipe
            self._on_change()

    def _on_change(self) -> None:
        self._planner.cancel()
        self._planned = None
        self.announcement.setText("Looking at the folders…")
        self._refresh()
        self._plan_soon()

    def _plan(self) -> None:
        try:
            request = self.form.request(self._recipe)
        except ValueError as error:
            self._refuse(error)
            return
        shown = [layer.data for layer in self._dock.viewer.layers]

        def commit(run: FolderRun) -> None:
            self._planned = run
            self.announcement.setText(printable(run.announcement))
            self._refresh()

        self._planner.submit(Job(lambda _: FolderRun(request, shown), commit))

    def _refuse(self, error: Exception) -> None:
        self.announcement.setText(printable(for_window(explain(error))))

    def _say(self, message: object) -> None:
        self.status.setText(printable(for_window(message)))

    def _refresh(self) -> None:
        planned, is_busy = self._planned, self.runner.is_busy
        words = planned.request.command if planned else []
        self.command.setText(command_line(words, self.shell.currentText()))
        self.command.setCursorPosition(0)
        self.form.setDisabled(is_busy)
        self.copy_button.setEnabled(planned is not None)
        self.start_button.setText("Resume" if planned and planned is self.run else "Start")
        self.start_button.setEnabled(planned is not None and not is_busy)
        self.cancel_button.setEnabled(is_busy)
        for own in (self.report_button, self.methods_button):
            own.setEnabled(self.run is not None and not is_busy)

    def _confirmed(self, run: FolderRun) -> bool:
        """Ask before results of different steps come to lie side by side."""
        if run.request.replaces or not run.outdated:
            return True
        question = (
            f"{counted(len(run.outdated), 'existing result')} did not come from these steps and "
            "images. Keep them, and filter only the other images?\n\nTo make them again, answer "
            'No and choose "Replace them".'
        )
        answer = QMessageBox.question(self, "Results of other steps", question)
        return bool(answer == QMessageBox.StandardButton.Yes)

    def _start(self) -> None:
        if (run := self._planned) is not None and (run is self.run or self._confirmed(run)):
            if run is not self.run:
                self._show_findings([])
            self.run, self._failure = run, ""
            self.details.hide()
            self.runner.submit(Job(run.work, lambda _: None))
            self._refresh()

    def _show_progress(self, share: float) -> None:
        if (run := self.run) is not None and share >= 0:
            self.progress.setValue(int(1000 * share))
            if len(run.outcomes) > len(self._findings) and time.monotonic() > self._next_rows:
                self._add_rows(run.outcomes[len(self._findings) :])
            seconds = run.seconds_left
            left = "" if seconds is None else f"About {_duration(seconds)} left."
            self._say(f"{len(run.outcomes):,} of {len(run.batch.tasks):,} files are done. {left}")

    def _on_end(self) -> None:
        if (run := self.run) is None or not self._dock.is_open:
            return
        self._show_findings(findings(run.outcomes))
        self.progress.setValue(1000 * len(run.outcomes) // max(len(run.batch.tasks), 1))
        unusual = sum(
            bool(own.reasons) and own.outcome.status != "failed" for own in self._findings
        )
        start = "Done" if run.is_complete and not self._failure else "Stopped"
        summary = f"{start}: {tally(run.outcomes)} {self._failure}".strip()
        self._say(f"{summary} Others that stand out: {unusual}. Click a row to see the file.")
        if not self.isVisible():
            self._dock.announce(f'{summary} "Run on a folder…" shows the table.')
        if run.is_complete:
            self._on_change()
        self._refresh()
        chain, self._waiting_chain = self._waiting_chain, None
        if chain is not None and chain.entries:
            with self._dock.reporting(quiet=True):
                self.take_steps(chain)

    def _add_rows(self, outcomes: Sequence[FileOutcome]) -> None:
        """Which files stand out is known only at the end. A long table is filled less often."""
        began, position = time.monotonic(), self.table.verticalScrollBar().value()
        self._show_findings([*self._findings, *(Finding(x, [*x.problems]) for x in outcomes)])
        self.table.verticalScrollBar().setValue(position)
        self._next_rows = began + 20 * (time.monotonic() - began)

    def _step_aside(self) -> None:
        """Take the dock's place, so that the canvas is free."""
        canvas, dock = self._dock.canvas.widget, self._dock
        if canvas is not None and self.frameGeometry().intersects(_on_screen(canvas)):
            self.choices.set_open(False)
            self.setGeometry(_on_screen(dock))

    def _show_findings(self, found: list[Finding]) -> None:
        self._findings = found
        self.table.show_rows(_COLUMNS, [*map(_cells, found)])

    def _show_file(self, shown_row: int) -> None:
        self._stop_preview()
        finding = self._findings[self.table.source_row(shown_row)]
        name, *_, remarks = _cells(finding)
        self.details.setPlainText(f"{name}: {remarks or 'no remarks'}")
        self.details.show()
        self._step_aside()
        self._opener.submit(self._viewing.job(finding.outcome))

    def _copy_command(self) -> None:
        if self._planned is not None:
            try:
                self._planned.request.save_recipe()
            except USER_ERRORS as error:
                self._say(explain(error))
                return
            QApplication.clipboard().setText(self.command.text())
            self._say(f"Copied the command, and saved {self._planned.request.recipe_file}.")

    def _copy_methods(self) -> None:
        if self.run is not None:
            QApplication.clipboard().setText(self.run.methods)
            is_current = self.run.request.recipe == self._recipe
            changed = " The steps have been changed since then." * (not is_current)
            self._say(f"Copied the methods text of the last run, with its references.{changed}")

    def _open_report(self) -> None:
        if self.run is not None:
            path = self.run.request.report_file
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))
            self._say(
                f"The report is {path}, and its figures are in {path.with_suffix('.csv').name}."
            )

    def _tell_if_interrupted(self) -> None:
        if self.runner.is_busy:
            show_info("Closing the Chain dock has stopped the run. Start it again to go on.")

    def done(self, result: int) -> None:
        """Closing the window leaves a run going."""
        self._opener.cancel()
        self._viewing.close()
        if self.runner.is_busy:
            self._dock.say('The run goes on. "Run on a folder…" shows it again.')
        super().done(result)
