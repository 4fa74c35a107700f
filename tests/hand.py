"""A user at the window: the X server's own mouse and keyboard, and the pixels on the screen."""

import subprocess
import time

import numpy as np
from qtpy.QtCore import QEventLoop, QPoint, QTimer
from qtpy.QtGui import QImage
from qtpy.QtWidgets import QApplication, QListView, QScrollArea, QTabBar

from napari_nlfilters._widgets.common.canvas import Canvas
from napari_nlfilters._widgets.common.dock import Dock
from napari_nlfilters._widgets.common.runner import JobRunner
from napari_nlfilters._workbench import camera_of


def pause(seconds):
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen"
        pause(0.02)


def xdotool(*words):
    process = subprocess.Popen(["xdotool", *map(str, words)])
    until(lambda: process.poll() is not None)
    assert process.returncode == 0
    pause(0.1)


class Hand:
    def __init__(self, viewer):
        self.has_scrolled = False
        self.viewer = viewer
        canvas = Canvas(viewer)
        self.window, self.canvas = canvas.window, canvas.widget

    def settle(self):
        for _ in range(2):
            pause(0.1)
            until(lambda: not any(r.is_busy for r in self.window.findChildren(JobRunner)), 300)

    def move(self, widget, place):
        point = widget.mapToGlobal(place)
        xdotool("mousemove", point.x(), point.y())

    def click(self, widget, place=None):
        widget = getattr(widget, "native", widget)
        for area in self.window.findChildren(QScrollArea):
            if area.widget() is not None and area.widget().isAncestorOf(widget):
                before = area.verticalScrollBar().value()
                area.ensureWidgetVisible(widget, 0, 0)
                self.has_scrolled |= area.verticalScrollBar().value() != before
        assert widget.isVisible()
        assert widget.isEnabled()
        # A tick box answers only on its box and text.
        is_box = widget.inherits("QCheckBox") or widget.inherits("QRadioButton")
        middle = QPoint(8, widget.height() // 2) if is_box else widget.rect().center()
        self.move(widget, middle if place is None else place)
        xdotool("click", 1)

    def press(self, widget):
        self.click(widget)
        self.settle()

    def key(self, name):
        xdotool("key", name)
        self.settle()

    def type_into(self, field, text):
        self.click(field)
        xdotool("key", "ctrl+a")
        xdotool("type", text)
        self.settle()

    def drag(self, widget, start, end):
        self.move(widget, start)
        xdotool("mousedown", 1)
        for share in (0.3, 0.7, 1.0):
            self.move(widget, start + (end - start) * share)
        xdotool("mouseup", 1)
        self.settle()

    def drop(self, widget, start, end):
        """Qt runs an event loop of its own while a row is dragged, so the mouse moves by itself."""
        words = []
        for share in (0, 0.3, 0.7, 0.9, 1):
            point = widget.mapToGlobal(start + (end - start) * share)
            words += [
                "mousemove",
                point.x(),
                point.y(),
                *["mousedown", 1] * (not share),
                "sleep",
                0.3,
            ]
        with subprocess.Popen(["xdotool", *map(str, words), "mouseup", "1"]) as mouse:
            until(lambda: mouse.poll() is not None)
        pause(0.3)
        self.settle()

    def click_row(self, view, text):
        model = view.model()
        rows = [model.index(n, 0) for n in range(model.rowCount())]
        index = next(row for row in rows if row.data() == text)  # A common step is listed twice.
        view.scrollTo(index)
        pause(0.1)
        self.click(view.viewport(), view.visualRect(index).center())
        self.settle()

    def choose(self, box, text):
        self.pick(box := getattr(box, "native", box), text)
        assert box.currentText() == text

    def pick(self, box, text):
        self.click(box)
        until(box.view().isVisible)
        pause(QApplication.doubleClickInterval() / 1000)  # Qt ignores a click that soon.
        self.click_row(box.view(), text)

    def select_layer(self, name):
        (view,) = [v for v in self.window.findChildren(QListView) if v.inherits("QtLayerList")]
        self.click_row(view, name)

    def tab(self, tabs, text):
        bar = tabs.tabBar()
        (number,) = [n for n in range(bar.count()) if bar.tabText(n) == text]
        self.click(bar, bar.tabRect(number).center())
        self.settle()

    def more(self, dock, text):
        self.click(dock.menu.button)
        until(dock.menu.entries.isVisible)
        self.menu(text, menu=dock.menu.entries)

    def menu(self, *path, menu=None):
        menu = menu or self.window.menuBar()
        for text in path:
            action = next(a for a in menu.actions() if a.text().replace("&", "").startswith(text))
            self.click(menu, menu.actionGeometry(action).center())
            if (menu := action.menu()) is not None:
                until(menu.isVisible, 10)
        self.settle()

    def open_dock(self, name):
        self.menu("Plugins", "NL Filters", name)
        return next(d for d in self.window.findChildren(Dock) if type(d).__name__ == f"{name}Dock")

    def raise_dock(self, name):
        """Click the tab of a dock that lies behind another."""
        for bar in filter(QTabBar.isVisible, self.window.findChildren(QTabBar)):
            for number in range(bar.count()):
                if bar.tabText(number) == name:
                    self.click(bar, bar.tabRect(number).center())
        self.settle()

    def answer_next_dialog(self, text):
        """The dialog runs an event loop of its own, so the typing has to come from a timer."""

        def answer():
            dialog = QApplication.activeModalWidget()
            if dialog is None or not dialog.isActiveWindow():
                QTimer.singleShot(50, answer)
                return
            xdotool("key", "ctrl+a")
            xdotool("type", text)
            xdotool("key", "Return")

        answer()

    def on_canvas(self, world):
        camera = camera_of(self.viewer)
        y, x = np.subtract(world, camera.center[-2:]) * camera.zoom
        return QPoint(round(self.canvas.width() / 2 + x), round(self.canvas.height() / 2 + y))

    def screen(self, widget=None):
        """What the X server shows in a widget's place, by default the canvas's, as RGB."""
        widget = widget or self.canvas
        corner = widget.mapToGlobal(QPoint(0, 0))
        shot = widget.screen().grabWindow(
            0, corner.x(), corner.y(), widget.width(), widget.height()
        )
        image = shot.toImage().convertToFormat(QImage.Format.Format_RGBA8888)
        data = image.constBits()
        data = data.asstring(image.sizeInBytes()) if hasattr(data, "asstring") else bytes(data)
        return np.frombuffer(data, np.uint8).reshape(image.height(), image.width(), 4)[..., :3]

    def patch(self, world, reach=25):
        """The screen's grey levels around a place in the world."""
        point = self.on_canvas(world)
        y, x = (slice(middle - reach, middle + reach) for middle in (point.y(), point.x()))
        return self.screen()[y, x].mean(axis=2)
