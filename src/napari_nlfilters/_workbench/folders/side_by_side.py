"""One file of a batch beside its result, in the viewer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from napari.components import ViewerModel
from napari.layers import Layer

from ..._batch import FileOutcome, InputFile, read_source
from ..files.reader import layers_of
from ..jobs import Job
from ..sources.relatives import relatives
from ..sources.source import PREVIEW

if TYPE_CHECKING:
    from napari.types import FullLayerData

#: Between the two, as a share of the source's width.
_GAP = 0.03


def _read(file: InputFile) -> list[FullLayerData]:
    # A stack goes under its own name, so that it is not taken for what its first file holds.
    path = file.path / file.place.name if file.planes else file.path
    try:
        return layers_of(read_source(file, None), path)
    except (OSError, ValueError) as error:
        raise ValueError(f"{path.name} cannot be opened: {error}") from None


class SideBySide:
    """Each pair takes the place of the last, so that the layer list does not fill up."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer = viewer
        self._opened: list[Any] = []
        self._hidden: list[Layer] = []

    def job(self, outcome: FileOutcome) -> Job:
        source, target = outcome.task
        has_result = outcome.status != "failed"
        return Job(
            lambda _: (_read(source), _read(InputFile(target, target)) if has_result else []),
            lambda both: self._show(*both),
        )

    def _show(self, sources: list[FullLayerData], results: list[FullLayerData]) -> None:
        viewer = self._viewer
        self.close()
        self._hidden = [layer for layer in viewer.layers if layer.visible]
        for layer in self._hidden:
            layer.visible = False
        self._opened = [viewer.add_image(data, **options) for data, options, _ in sources]
        left, right = self._opened[-1].extent.world[:, -1]
        for data, options, _ in results:
            # It is moved aside, so it is marked as a view that cannot be filtered or saved.
            own = {"name": f"result: {options['name']}", "metadata": {PREVIEW: True}}
            place = [
                *options["translate"][:-1],
                options["translate"][-1] + (1 + _GAP) * (right - left),
            ]
            self._opened.append(viewer.add_image(data, **{**options, **own, "translate": place}))
        viewer.layers.selection.active = self._opened[len(sources) - 1]
        viewer.reset_view()

    def close(self) -> None:
        """A file stays if the user has made a result from it meanwhile."""
        layers = self._viewer.layers
        opened, hidden, self._opened, self._hidden = self._opened, self._hidden, [], []
        for layer in opened:
            if layer in layers and relatives(self._viewer, layer) == [layer]:
                layers.remove(layer)
        for layer in hidden:
            layer.visible = True
