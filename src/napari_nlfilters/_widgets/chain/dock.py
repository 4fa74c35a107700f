"""The Chain dock."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from magicgui.widgets import CheckBox
from napari.components import ViewerModel
from napari.layers import Image, Layer
from qtpy.QtWidgets import QSizePolicy

from ..._catalogue import find_operation
from ..._engine import Arguments, Remark
from ..._kernels import ValueBounds
from ..._recipes import channel_range, checks_pages, enabled, gaps_of, plane_axes
from ..._workbench import (
    NO_IMAGE,
    Chain,
    ChannelChains,
    Entry,
    Job,
    Offers,
    Renamings,
    UndoStack,
    Version,
    axis_letters,
    axis_names,
    best_for_chains,
    channel_of,
    described_steps,
    entries_of,
    for_other_layer,
    is_filterable,
    is_labels,
    known_recipe,
    offers,
    recipe_to_reuse,
    recorded_images,
    selection_kept,
    show_plane,
    split_for_page,
    with_layers,
    with_other_channels,
    with_usual_axis,
    without_removed,
)
from ...recipe import Recipe
from ..common.axes_box import AxesBox
from ..common.filtering_dock import FilteringDock
from ..common.layer_choices import LayerChoice
from ..common.operation_choice import OperationSearch
from ..common.parts import action, button, column, note, row, scrolling
from ..common.recent_operations import note_use
from .menu import ChainMenu
from .page_review import PageReview
from .step_editor import StepEditor
from .step_list import ChainSteps
from .step_picker import StepPicker

_MAIN_ACTION = "QPushButton:enabled { background: #3b5ccc; color: white; font-weight: bold }"


class ChainDock(FilteringDock):
    remarks_early = crops_channel_layers = True

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        #: It is None while there is no image.
        self._chains: ChannelChains | None = None
        self._history = UndoStack[Version]()
        self._wants_preview = True
        self._known_axes: object = None
        self._layer_events = self.subscriptions()
        self._resync_soon = self.soon(self._resync)
        self._reload_soon = self.soon(self._reload)
        self._make_controls()
        self._lay_out_controls()

        self.layer.changed.connect(self._on_layer)
        self.all_channels.changed.connect(self._on_all_channels)
        self.search.found.connect(self._add_new)
        self.operation.picked.connect(self._add_new)
        self.steps.currentRowChanged.connect(lambda: self.editor.show_row(self.steps.numbers))
        self.steps.ticked.connect(self._on_tick)
        self.steps.reordered.connect(self._on_drag)
        self.editor.editing.connect(lambda control: self._history.push(self.chain.version, control))
        self.editor.edited.connect(self._edited)
        self.review.chosen.connect(self._show_page)
        self.axes.changed.connect(self._on_axes)
        self.runner.busy_changed.connect(self._refresh_buttons)
        self.events.add(self._on_removal, self.viewer.layers.events.removed)
        self.events.add(self._reload_soon, self.viewer.layers.selection.events.active)
        self.events.add(self._on_rename, Renamings(self.viewer))
        self.layer.value = self.viewer.layers.selection.active
        self._on_layer()

    def _make_controls(self) -> None:
        self.layer = LayerChoice(
            self, "Choose a layer to start a chain from, or a result whose chain you want to edit."
        )
        self.all_channels = CheckBox(
            text="All channels", value=True, tooltip="Run the steps on the other channels too."
        )
        self.axes = AxesBox(self)
        self._origin = note()
        self.steps = ChainSteps()
        self.operation = StepPicker()
        self.search = OperationSearch()
        self.suggest_button = button(
            "Suggest",
            self._suggest,
            "Measure the noise that is left after these steps, and add the best filter against it. "
            "Each channel gets its own.",
        )
        self.across_time = CheckBox(
            text="Across time",
            tooltip="Let Suggest learn from the whole movie. That removes more noise, and each "
            "event stays in its own frame.",
            visible=False,
        )
        self.editor = StepEditor(self, lambda: self.chain, self._remove, self._split_for_page)
        self.panels = self.editor.panels
        self.review = PageReview(self, lambda: self.chain.filtering())
        self.menu = ChainMenu(self, lambda: self.chain, self.add, self._add_recorded)
        self.apply_button.setStyleSheet(_MAIN_ACTION)
        for text, run in (
            ("Move up", lambda: self.steps.move_row(-1)),
            ("Move down", lambda: self.steps.move_row(1)),
            ("Remove", self._remove),
        ):
            self.steps.addAction(action(self, text, run))

    def _lay_out_controls(self) -> None:
        top = column(
            row(self.layer, self.all_channels, stretch=0),
            self.axes,
            self._origin,
            self.steps,
            row(self.operation, self.across_time, self.suggest_button, stretch=0),
            self.search,
            scrolling(column(self.editor)),
            self.review,
            stretch=6,
        )
        top.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        buttons = row(self.apply_button, self.menu.button, stretch=0)
        self.lay_out(top, self.preview.widget, buttons)

    def cancel(self) -> None:
        self.menu.cancel()
        super().cancel()

    @property
    def chains(self) -> ChannelChains:
        if self._chains is None:
            raise ValueError(NO_IMAGE)
        return self._chains

    @property
    def chain(self) -> Chain:
        """The one that is edited."""
        return self.chains.lead

    @property
    def _chain_if_any(self) -> Chain | None:
        return None if self._chains is None else self._chains.lead

    @property
    def _source(self) -> Image | None:
        return None if self._chains is None else self.chain.source

    def previewed_chains(self) -> list[Chain]:
        return self.chains.chains

    @property
    def _is_book(self) -> bool:
        if self._chains is None or not checks_pages(self.chain.steps):
            return False
        spec = self.chain.spec_before(0)
        return sum(spec.shape[axis] > 1 for axis in plane_axes(spec.letters)) == 1

    def refresh(self, at_once: bool = False) -> None:
        super().refresh(at_once)
        self.review.follow(is_book := self._is_book)
        self.editor.only_button.setVisible(is_book)

    def _show_page(self, axis: int, plane: int, step: int) -> None:
        self._fill(step)
        show_plane(self.viewer, self.chain.source, axis, plane)
        self.preview.enabled.value = self._wants_preview = True

    def _split_for_page(self) -> None:
        with self.reporting():
            version = self.chain.version
            number = split_for_page(self.chain, self.editor.number)
            self._history.push(version)
            self._changed(number)

    def has_steps(self) -> bool:
        return self._chains is not None and bool(self.chain.entries)

    def reminder(self) -> str:
        is_waiting = self._chains is not None and not self._chains.is_applied
        return "Not yet applied." * is_waiting

    def on_preview_click(self, is_on: bool) -> None:
        self._wants_preview = is_on
        super().on_preview_click(is_on)

    def confirm(self, then: Callable[[], None] | None = None) -> None:
        def commit(put: Callable[[], list[Layer]]) -> None:
            with selection_kept(self.viewer):
                put()
            self._watch_layers()
            if self._is_book:
                self.review.start()
            if then is not None:
                self.soon(then)()

        if self.apply_button.isEnabled():
            with self.reporting():
                chains = self.previewed_chains()
                self.apply(sorted(chains, key=lambda x: self.viewer.layers.index(x.source)), commit)

    def when_applied(self, then: Callable[[], None]) -> None:
        """A layer from earlier steps is not what the user means to save."""
        with self.reporting():
            self.confirm(then) if self.reminder() else then()

    def applied_pairs(self) -> list[tuple[Image, Layer]]:
        is_current = self.chain.result is not None and self.chains.is_applied
        return [(own.source, own.result) for own in self.chains.kept] if is_current else []

    def layers_to_save(self) -> list[Layer]:
        results = [chain.result for chain in self.chains.kept if chain.result is not None]
        is_alone = len(results) == 1 and not any(map(channel_range, enabled(self.chain.steps)))
        return with_other_channels(self.viewer, *results) if is_alone else results

    def takes_history_key(self, is_redo: bool) -> bool:
        is_possible = self._chains is not None and self._history.can_move(is_redo)
        return self.is_in_front and self.isVisible() and is_possible

    def move_in_history(self, is_redo: bool) -> None:
        self._history.move(is_redo, self.chain.swap)
        self._changed(self.editor.number)

    def add(
        self,
        recipe: Recipe,
        path: Path | None = None,
        is_new: bool = False,
        remarks: Sequence[Remark] = (),
    ) -> None:
        """New steps round only once, at the end. Those of a stored recipe keep their bits.

        The `remarks` stay with the first of the steps.
        """
        if self._chains is None:
            self.report(ValueError("There is no image layer to add steps to; open one."))
            return
        source = self.chain.source
        inputs, on_inputs = recorded_images(self.viewer, recipe, source, path)
        entries = entries_of(with_layers(self.viewer, recipe, source, inputs), is_new)
        self._history.push(self.chain.version)
        self.chain.entries += entries
        for entry in entries[:1]:
            entry.remarks = [*remarks, *gaps_of(recipe.incomplete), *on_inputs]
            entry.remarked_steps = [own.step for own in self.chain.entries]
        self._changed(len(self.chain.entries) - 1)

    def _add_recorded(self, layer: Image) -> None:
        recipe = recipe_to_reuse(self.viewer, layer, self._source)
        self.add(recipe)
        if any("channels" in step for step in recipe):  # Those of the others would be skipped.
            self.all_channels.value = True

    def _add_new(self, step: Arguments) -> None:
        note_use(step["op"])
        if self._chains is not None:
            step = with_usual_axis(step, self.chain.spec_before(len(self.chain.entries)))
        self.add(Recipe([{**find_operation(step["op"]).starts_with, **step}]), is_new=True)

    def _suggest(self) -> None:
        def commit(found: Offers) -> None:
            best, remarks = best_for_chains(found, chains)
            if best:
                self.add(best, is_new=True, remarks=remarks)
            else:
                self.on_recipe = [
                    *self._remarks_on_steps,
                    *((self.chain.source, x) for x in remarks),
                ]
            self.tell()

        with self.reporting():
            chains = self.previewed_chains()
            work = offers(self.viewer, chains, False, self.across_time.value)
            self.submit(Job(work, commit), [chain.source for chain in chains])

    def start_from(self, layer: Image, recipe: Recipe, is_for_all: bool = False) -> None:
        """Begin a new chain with a suggestion, and leave the layer itself as it is."""
        self.layer.value = layer
        self._adopt(Chain(self.viewer, layer, is_editable=True), carries_steps=False)
        if (own := channel_of(layer)) is not None and not is_for_all:
            recipe = Recipe(step | {"channels": [own[0]]} for step in recipe)
        self.all_channels.value = True
        self.add(recipe, is_new=True)

    @property
    def _has_unapplied_steps(self) -> bool:
        with self.reporting(quiet=True):
            return (
                self._chains is not None and bool(self.chain.entries) and not self.chain.is_applied
            )
        return True

    def _reload(self) -> None:
        """Turn to a result that was just made or selected elsewhere, if it extends this chain."""
        active, chain = self.viewer.layers.selection.active, self._chain_if_any
        if not is_filterable(active) or self.runner.is_busy or self._has_unapplied_steps:
            return
        if chain is None or not chain.entries:
            # The last steps may have been removed just now, and can still be brought back.
            if not (self._history.earlier or self._history.later):
                self.layer.value = active
        elif not chain.owns(active) and Chain.leading_to(self.viewer, active).owns(chain.result):
            self.layer.value = active

    def _on_layer(self) -> None:
        layer, chains = self.layer.value, self._chains.chains if self._chains else []
        # Another channel of the same image has the same steps, which end in its own result.
        layer = next(
            (
                own.result or layer
                for own in chains
                if own.source is layer and own is not self.chain
            ),
            layer,
        )
        self._adopt(None if layer is None else Chain.leading_to(self.viewer, layer))

    def _adopt(self, chain: Chain | None, carries_steps: bool = True) -> None:
        """Steps that were not applied move to the new chain, or stay within reach of Undo."""
        old = self._chain_if_any
        waiting = old.entries if old and self._has_unapplied_steps else []
        steps = [without_removed(self.viewer, entry.step) for entry in waiting]
        if old and chain:
            steps = for_other_layer(self.viewer, steps, old.source, chain.source)
        entries = [Entry(step, may_wait=x.may_wait) for step, x in zip(steps, waiting, strict=True)]
        is_carried = bool(steps) and carries_steps and chain is not None and not chain.entries
        if chain is not None and old is not None and not is_carried:
            self._history = UndoStack()
        self._known_axes = None
        self._chains = None if chain is None else ChannelChains(self.viewer, chain)
        if self._chains and chain and chain.result is None:
            self._chains.takes_all = self.all_channels.value
        self.runner.cancel()
        self.stop_preview()
        self.forget_remarks()
        self.review.forget()
        self.curtain.refresh()
        self.editor.resolved = []
        self.axes.set_layer(None if chain is None else chain.source)
        self.compile_ahead(None if chain is None else chain.source)
        self.say("")
        if is_carried and chain is not None:
            self._history, chain.entries = UndoStack(), entries
        elif steps:
            self._history.push([(entry, entry.step, False) for entry in entries])
            self.say("Undo brings back the steps that were not applied.")
        self.refresh()
        self._watch_layers()
        self._fill(0)

    def _watch_layers(self) -> None:
        self._layer_events.clear()
        if self._chains is not None:
            used = dict.fromkeys(
                x for own in self._chains.chains for x in (own.source, *own.inputs)
            )
            self._layer_events.add(self._on_new_data, *(layer.events.data for layer in used))
            painted = (x.events.paint for x in used if is_labels(x))
            self._layer_events.add(self._on_paint, *painted)
            self._layer_events.add(self._resync_soon, *(x.events.data for x in self.chain.layers))

    def _resync(self) -> None:
        """Take up a step that was applied in place to one of the chain's layers, or undone."""
        if self._chains is not None and self.chain.result is not None and not self.runner.is_busy:
            found = Chain.leading_to(self.viewer, self.chain.result)
            if len(found.entries) != self.chain.shown_steps:
                self._adopt(found, carries_steps=False)

    def _on_new_data(self) -> None:
        """The links between the layers bring those up to date."""
        self.chains.forget_outputs()
        self.refresh()
        if self.runner.is_working:
            self.runner.cancel()
            self.announce("A layer got new data, so the work on it has been stopped.")

    def _on_paint(self) -> None:
        """A result does not follow a brush, so it is out of date until the next Apply."""
        for chain in self.chains.chains:
            chain.mark_outdated()
        self._on_new_data()

    def _on_removal(self) -> None:
        for version in (*self._history.earlier, *self._history.later):
            version[:] = [(x, without_removed(self.viewer, step), on) for x, step, on in version]
        if self._chains is not None and self.chain.source not in self.viewer.layers:
            self._on_layer()
        elif self._chains is not None:
            used = [*self.chain.inputs, *self.chain.layers, *self.previewed_layers]
            self._chains.forget_removed()
            if any(layer not in self.viewer.layers for layer in used):
                self.refresh()
                self._fill(self.editor.number)

    def _on_axes(self) -> None:
        """Another channel axis gives every step another meaning."""
        before, layer = self._known_axes, self._source
        self._known_axes = layer and axis_letters(layer, self.viewer)
        if before not in (None, self._known_axes):
            self.chains.forget_outputs()
            self.chain.mark_outdated()
            self._changed(self.editor.number)

    def _on_all_channels(self, takes_all: bool) -> None:
        if self._chains is not None and self._chains.takes_all != takes_all:
            self._chains.takes_all = takes_all
            self._edited()

    def _on_rename(self) -> None:
        self._show_origin()
        self._show_titles()

    def _show_titles(self, current: int | None = None) -> None:
        chain = self._chain_if_any
        names = axis_names(self.viewer, chain.source) if chain else ()
        is_book = chain is not None and bool(chain.spec_before(0).pages)
        current = self.editor.number if current is None else current
        self.steps.fill(chain.steps if chain else (), names, is_book, current)

    def _fill(self, current: int) -> None:
        self._show_titles(current)
        self.operation.is_for_pages = bool(self._chains and self.chain.spec_before(0).pages)
        self.all_channels.visible = has_others = bool(self._chains and self._chains.other_channels)
        has_time = self._chains is not None and "T" in axis_letters(self.chain.source, self.viewer)
        if has_time != (not self.across_time.native.isHidden()) or not has_time:
            self.across_time.visible = self.across_time.value = has_time
        if has_others:
            self.all_channels.value = self.chains.takes_all
        self._show_origin()
        self.editor.show_row(self.steps.numbers, current)
        self._refresh_buttons()

    def _show_origin(self) -> None:
        chain, text = self._chain_if_any, "Add a step below, or press Suggest."
        if chain is not None and chain.entries:
            text = f"The steps start from {chain.source.name!r}." * (
                self.layer.value is not chain.source
            )
        elif chain is not None and (recipe := known_recipe(chain.source)):
            text = f"{chain.source.name!r} was made with {described_steps(recipe)}."
        self._origin.setText(text)
        self._origin.setVisible(bool(text))

    def _changed(self, current: int) -> None:
        self._fill(current)
        self._edited()

    @property
    def _remarks_on_steps(self) -> list[tuple[Layer, Remark]]:
        return [(self.chain.source, remark) for remark in self.chain.remarks]

    def _edited(self) -> None:
        self.on_recipe = self._remarks_on_steps if self._chains is not None else []
        self._show_titles()
        self.editor.follow_row(self.steps.numbers)
        self._watch_layers()
        self._refresh_buttons()
        if self.runner.is_working:  # Its result would be that of the earlier steps.
            self.runner.cancel()
            self.announce("The steps were changed, so the work has been stopped.")
        # An edit starts the preview, unless the user has ended it.
        is_wanted = self.preview.enabled.value or (self._wants_preview and self.is_in_front)
        self.preview.enabled.value = is_wanted and self.has_steps()
        self.refresh()

    def _refresh_buttons(self) -> None:
        chain, has_steps = self._chain_if_any, self.has_steps()
        is_ready = chain is not None and not self.runner.is_busy
        self.suggest_button.setEnabled(is_ready)
        self.editor.shading_button.setEnabled(is_ready)
        self.apply_button.setEnabled(is_ready and bool(has_steps or (chain and chain.layers)))
        self.menu.undo.setEnabled(chain is not None and self._history.can_move(False))
        self.menu.redo.setEnabled(chain is not None and self._history.can_move(True))
        self.menu.refresh(has_steps, is_ready)

    def show_resolved(self, steps: list[Arguments], extent: ValueBounds) -> None:
        self.editor.resolved = steps
        self.panels.fit(extent, self.chain.source.rgb)
        self.editor.show_resolved()

    def _on_tick(self, numbers: range, is_ticked: bool) -> None:
        self._history.push(self.chain.version)
        for entry in self.chain.entries[numbers.start : numbers.stop]:
            entry.step = entry.step | {"enabled": is_ticked}
        self._edited()

    def _on_drag(self, numbers: list[int]) -> None:
        self._history.push(self.chain.version)
        self.chain.entries = [self.chain.entries[number] for number in numbers]
        self._changed(numbers.index(self.editor.number))

    def _remove(self) -> None:
        if numbers := self.steps.numbers:
            self._history.push(self.chain.version)
            del self.chain.entries[numbers.start : numbers.stop]
            self._changed(numbers.start)
