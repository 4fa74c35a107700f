"""The choices for a run on a folder: the folders, the format and the named inputs."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFormLayout, QLineEdit, QWidget

from ..._workbench import FolderRequest
from ...recipe import Recipe
from ..common.parts import button, row

_FORMATS = {
    "The same as each image": None,
    "TIFF for ImageJ": ".tif",
    "OME-TIFF": ".ome.tif",
    "OME-Zarr": ".ome.zarr",
    "PNG": ".png",
    "PDF": ".pdf",
}


class PathField:
    def __init__(self, title: str, is_folder: bool) -> None:
        self._title, self._is_folder = title, is_folder
        self.text = QLineEdit()
        self.browse_button = button("Browse…", self._browse)
        self.browse_button.setAutoDefault(False)
        self.widget = row(self.text, self.browse_button, stretch=0)

    def _browse(self) -> None:
        arguments = self.widget, f"Choose {self._title}", self.text.text()
        if self._is_folder:
            chosen = QFileDialog.getExistingDirectory(*arguments)
        else:
            chosen = QFileDialog.getOpenFileName(*arguments)[0]
        if chosen:
            self.text.setText(os.path.normpath(chosen))

    @property
    def path(self) -> Path:
        # Windows' "Copy as path" puts quotes around it.
        if not (typed := self.text.text().strip().strip('"')):
            raise ValueError(f"Choose {self._title}.")
        return Path(os.path.abspath(os.path.expanduser(typed)))


class FolderForm(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.source = PathField("the folder with the images", True)
        self.target = PathField("a folder for the results", True)
        self.inputs: dict[str, PathField] = {}
        self._offered: dict[str, Path | None] = {}
        self._offered_source = self._offered_target = ""
        self.recursive = QCheckBox("Include subfolders")
        self.joins = QCheckBox("Join numbered files")
        self.joins.setToolTip("Read files whose names differ only in numbers as one stack.")
        self.format, self.existing = QComboBox(), QComboBox()
        self.format.addItems(list(_FORMATS))
        self.existing.addItems(["Keep them, and filter only the other images", "Replace them"])
        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._rows.addRow("images", self.source.widget)
        self._rows.addRow("", row(self.recursive, self.joins))
        self._rows.addRow("results", self.target.widget)
        self._rows.addRow("format", self.format)
        self._rows.addRow("existing results", self.existing)
        self.source.text.textChanged.connect(self._offer_target)
        for signal in (
            *(field.text.textChanged for field in (self.source, self.target)),
            *(box.currentIndexChanged for box in (self.format, self.existing)),
            self.recursive.toggled,
            self.joins.toggled,
        ):
            signal.connect(lambda *_: self.changed.emit())

    def _offer_target(self, source: str) -> None:
        """It follows the folder of the images until the user chooses another."""
        if self.target.text.text() == self._offered_target:
            stem = source.strip().strip('"').rstrip("/\\")
            self._offered_target = f"{stem}_filtered" if stem else ""
            self.target.text.setText(self._offered_target)

    def offer(self, image: Path | None, inputs: Mapping[str, Path | None]) -> bool:
        """Start from the files of the layers, and return whether the folder is another one.

        What the user has chosen stays while those files do.
        """
        folder = "" if image is None else str(image.parent)
        if is_other := folder not in ("", self._offered_source):
            self._offered_source, self._offered_target = folder, self.target.text.text()
            self.source.text.setText(folder)
        for name in self.inputs.keys() - inputs.keys():
            self._rows.removeRow(self.inputs.pop(name).widget)
        for name, path in inputs.items():
            if is_new := name not in self.inputs:
                self.inputs[name] = PathField(f"the file for the input {name!r}", False)
                self.inputs[name].text.textChanged.connect(lambda *_: self.changed.emit())
                self._rows.insertRow(len(self.inputs) + 1, name, self.inputs[name].widget)
            if is_new or path != self._offered.get(name):
                self.inputs[name].text.setText(str(path or ""))
        self._offered = dict(inputs)
        return is_other

    def request(self, recipe: Recipe) -> FolderRequest:
        return FolderRequest(
            recipe,
            self.source.path,
            self.target.path,
            _FORMATS[self.format.currentText()],
            {name: field.path for name, field in self.inputs.items()},
            self.recursive.isChecked(),
            self.existing.currentIndex() == 1,
            self.joins.isChecked(),
        )
