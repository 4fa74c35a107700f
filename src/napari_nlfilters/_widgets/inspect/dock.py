"""The Inspect dock."""

from __future__ import annotations

from napari.components import ViewerModel
from qtpy.QtWidgets import QTabWidget

from ..common.dock import Dock
from .histogram_tab import HistogramTab
from .profile_tab import ProfileTab
from .recovery_tab import RecoveryTab
from .residual_tab import ResidualTab
from .time_tab import TimeTab


class InspectDock(Dock):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        self.profile = ProfileTab(self)
        self.residual = ResidualTab(self)
        self.histogram = HistogramTab(self)
        self.over_time = TimeTab(self)
        self.recovery = RecoveryTab(self)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.residual, "Residual")
        self.tabs.addTab(self.profile, "Line profile")
        self.tabs.addTab(self.histogram, "Histogram")
        self.tabs.addTab(self.over_time, "Time or z")
        self.tabs.addTab(self.recovery, "Recovery")
        self.lay_out(self.tabs)

    def back_out(self) -> bool:
        was_on = self.residual.curtain.enabled.value
        self.residual.curtain.switch_off()
        return bool(was_on)
