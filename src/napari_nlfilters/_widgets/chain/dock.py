"""The Chain dock."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

from magicgui.widgets import CheckBox
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ..._catalogue import find_operation
from ..._engine import Arguments, Remark
from ..._kernels import ValueBounds
from ..._recipes import NEWER_KEYS, checks_pages, gaps_of, is_enabled, plane_axes, reshapes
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
    channel_of,
    channel_titles,
    described,
    described_steps,
    entries_of,
    for_other_layer,
    is_filterable,
    is_labels,
    known_recipe,
    offers,
    recipe_to_reuse,
    recorded_layers,
    selection_kept,
    show_plane,
    split_for_page,
    with_layers,
    with_names,
    with_other_channels,
    with_usual_axis,
    without_removed,
)
from ...recipe import Recipe
from ..common.axes_box import AxesBox
from ..common.filtering_dock import FilteringDock
from ..common.layer_choices import LayerChoice
from ..common.operation_choice import OperationChoice, OperationSearch
from ..common.parts import button, column, form, note, row, scrolling
from ..panels.image_controls import ChannelChoice, PlaneChoice
from ..panels.panel import Panels
from .page_review import PageReview
from .recipe_actions import RecipeActions
from .shading_button import SHADING, shading_button
from .step_list import ChainSteps

_NOT_IN_PANEL = ("enabled", "channels", *NEWER_KEYS)


class ChainDock(FilteringDock):
    remarks_early = True

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, "Save result…")
        #: It is None while there is no image.
        self._chains: ChannelChains | None = None
        self._history = UndoStack[Version]()
        #: The steps with the values that they would use. It is empty until those are known.
        self._resolved: list[Arguments] = []
        self._wants_preview = True
        self._known_axes: object = None
        self._layer_events = self.subscriptions()
        self._resync_soon = self.soon(self._resync)
        self._reload_soon = self.soon(self._reload)
        self.recipe = RecipeActions(self, lambda: self.chain, self.add)
        self._make_controls()
        self._lay_out_controls()

        self.layer.changed.connect(self._on_layer)
        self.all_channels.changed.connect(self._on_all_channels)
        self.search.found.connect(self._add_new)
        self.recorded.changed.connect(self._show_origin)
        self.steps.currentRowChanged.connect(self._on_selection)
        self.steps.ticked.connect(self._on_tick)
        self.steps.reordered.connect(self._on_drag)
        self.panels.changed.connect(self._on_edit)
        self.channels.changed.connect(lambda: self._limit("channels", self.channels.value))
        self.planes.changed.connect(self._on_planes)
        self.review.chosen.connect(self._show_page)
        self.axes.changed.connect(self._on_axes)
        self.show_output.changed.connect(self._on_show_output)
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
        self.operation = OperationChoice()
        self.search = OperationSearch()
        self.add_button = button(
            "Add",
            lambda: self._add_new({"op": self.operation.value}),
            "Add this operation as the last step.",
        )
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
        self.recorded = LayerChoice(
            self,
            "Choose a layer that records the steps which made it.",
            lambda layer: is_filterable(layer) and bool(known_recipe(layer)),
        )
        self.reuse_button = button(
            "Add its steps",
            self._add_recorded,
            "Add the steps that made that layer.",
        )
        self.up_button = button("Up", lambda: self._move(-1))
        self.down_button = button("Down", lambda: self._move(1))
        self.remove_button = button("Remove", self._remove)
        self.undo_button.setToolTip("Take back the last edit of the steps (Ctrl+Z).")
        self.show_output = CheckBox(
            text="Own layer",
            tooltip="Also show the output of this step as a layer when you press Apply.",
        )
        self.panels = Panels(self)
        self.channels = ChannelChoice()
        self.planes = PlaneChoice(lambda: self.chain.plane_on_screen(self.steps.currentRow()))
        self.review = PageReview(self, lambda: self.chain.filtering(), self._split_for_page)
        self.shading_button = shading_button(self, self.panels, lambda: self.chain.source)

    def _lay_out_controls(self) -> None:
        recipe = self.recipe
        self._reuse_row = row(self.recorded, self.reuse_button, stretch=0)
        self._channel_form = form(("channels", self.channels))
        self._plane_form = form(("planes", self.planes))
        body = column(
            row(self.layer, self.all_channels, stretch=0),
            self.axes,
            self._origin,
            self.steps,
            row(self.up_button, self.down_button, self.remove_button, self.show_output),
            row(self.operation, self.add_button, stretch=0),
            row(self.search, self.across_time, self.suggest_button, stretch=0),
            self._reuse_row,
            self._channel_form,
            self._plane_form,
            self.panels,
            self.shading_button,
            row(recipe.save_button, recipe.load_button, recipe.python_button),
            recipe.layers_button,
        )
        self.lay_out(
            scrolling(body),
            self.review,
            self.preview.widget,
            row(self.apply_button, self.undo_button, self.redo_button, self.save_button, stretch=0),
            row(recipe.folder_button, recipe.methods_button),
        )

    def cancel(self) -> None:
        self.recipe.cancel()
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
        self.review.follow(self._is_book)

    def _show_page(self, axis: int, plane: int, step: int) -> None:
        self.steps.setCurrentRow(step)
        show_plane(self.viewer, self.chain.source, axis, plane)
        self.preview.enabled.value = self._wants_preview = True

    def _split_for_page(self) -> None:
        with self.reporting():
            version = self.chain.version
            number = split_for_page(self.chain, self.steps.currentRow())
            self._history.push(version)
            self._changed(number)

    def has_steps(self) -> bool:
        return self._chains is not None and bool(self.chain.entries)

    def reminder(self) -> str:
        is_waiting = self._chains is not None and not self._chains.is_applied
        return "Press Apply to filter all of the image." * is_waiting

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
        chains = self.previewed_chains()
        is_current = self.chain.result is not None and self.chains.is_applied
        return [(chain.source, chain.result) for chain in chains if is_current]

    def layers_to_save(self) -> list[Layer]:
        results = [chain.result for chain in self.previewed_chains() if chain.result is not None]
        return with_other_channels(self.viewer, *results) if len(results) == 1 else results

    def takes_history_key(self, is_redo: bool) -> bool:
        is_possible = self._chains is not None and self._history.can_move(is_redo)
        return self.is_in_front and self.isVisible() and is_possible

    def move_in_history(self, is_redo: bool) -> None:
        self._history.move(is_redo, self.chain.swap)
        self._changed(self.steps.currentRow())

    def add(self, recipe: Recipe, is_new: bool = False) -> None:
        """New steps round only once, at the end. Those of a stored recipe keep their bits."""
        if self._chains is None:
            self.report(ValueError("There is no image layer to add steps to; open one."))
            return
        source = self.chain.source
        inputs = recorded_layers(self.viewer, recipe, source)
        self._history.push(self.chain.version)
        self.chain.entries += entries_of(with_layers(self.viewer, recipe, source, inputs), is_new)
        self.on_recipe = [(source, own) for own in gaps_of(recipe.incomplete)]
        self._changed(len(self.chain.entries) - 1)

    def _add_recorded(self) -> None:
        recipe = recipe_to_reuse(self.viewer, self.recorded.value, self._source)
        self.add(recipe)
        if any("channels" in step for step in recipe):  # Those of the others would be skipped.
            self.all_channels.value = True

    def _add_new(self, step: Arguments) -> None:
        if self._chains is not None:
            step = with_usual_axis(step, self.chain.spec_before(len(self.chain.entries)))
        self.add(Recipe([{**find_operation(step["op"]).starts_with, **step}]), is_new=True)

    def _suggest(self) -> None:
        def commit(found: Offers) -> None:
            from ..._denoiser import remarks_of

            best = found.offers[0].unrounded if found.rounding_cost else found.offers[0].suggestion
            if best:
                self.add(best, is_new=True)
            remarks = [*remarks_of(best), *([] if best else [Remark("No step was added.")])]
            self.on_recipe = [(chains[0].source, own) for own in remarks]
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
        self._resolved = []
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
                self._fill(self.steps.currentRow())

    def _on_axes(self) -> None:
        """Another channel axis gives every step another meaning."""
        before, layer = self._known_axes, self._source
        self._known_axes = layer and axis_letters(layer, self.viewer)
        if before not in (None, self._known_axes):
            self.chains.forget_outputs()
            self.chain.mark_outdated()
            self._changed(self.steps.currentRow())

    def _on_all_channels(self, takes_all: bool) -> None:
        if self._chains is not None and self._chains.takes_all != takes_all:
            self._chains.takes_all = takes_all
            self._edited()

    def _on_rename(self) -> None:
        self._show_origin()
        self._show_titles()

    def _show_titles(self) -> None:
        if self._chains is not None:
            names = axis_names(self.viewer, self.chain.source)
            self.steps.show_titles([described(step, names) for step in self.chain.steps])

    @property
    def _entry(self) -> Any:
        number, entries = self.steps.currentRow(), self.chain.entries if self._chains else []
        return entries[number] if 0 <= number < len(entries) else None

    def _fill(self, current: int) -> None:
        self.steps.fill(
            [*map(is_enabled, self.chain.steps if self._chains else ())], max(current, 0)
        )
        self.all_channels.visible = has_others = bool(self._chains and self._chains.other_channels)
        has_time = self._chains is not None and "T" in axis_letters(self.chain.source, self.viewer)
        if has_time != (not self.across_time.native.isHidden()) or not has_time:
            self.across_time.visible = self.across_time.value = has_time
        if has_others:
            self.all_channels.value = self.chains.takes_all
        self._show_origin()
        self._show_titles()
        self._on_selection()

    def _show_origin(self) -> None:
        chain, text = (
            self._chain_if_any,
            "Add steps below, press Suggest, or load a recipe.",
        )
        if chain is not None and chain.entries:
            text = f"Steps from {chain.source.name!r}:"
        elif chain is not None and (recipe := known_recipe(chain.source)):
            text = f"{chain.source.name!r} was made with {described_steps(recipe)}."
        self._origin.setText(text)
        self._reuse_row.setVisible(self.recorded.value is not None and not self.steps.count())

    def _changed(self, current: int) -> None:
        self._fill(current)
        self._edited()

    def _edited(self) -> None:
        self._show_titles()
        self._watch_layers()
        self._refresh_buttons()
        if self.runner.is_working:  # Its result would be that of the earlier steps.
            self.runner.cancel()
            self.announce("The steps were changed, so the work has been stopped.")
        # An edit starts the preview, unless the user has ended it.
        is_wanted = self.preview.enabled.value or (self._wants_preview and self.is_in_front)
        self.preview.enabled.value = is_wanted and self.has_steps()
        self.refresh()

    def _on_selection(self) -> None:
        entry, number = self._entry, self.steps.currentRow()
        if panel := self.panels.open(entry and entry.step["op"]):
            panel.step = {
                name: value for name, value in entry.step.items() if name not in _NOT_IN_PANEL
            }
        self.shading_button.setVisible(panel is not None and SHADING in panel.controls)
        self._show_resolved()
        is_last = number == self.steps.count() - 1
        with self.show_output.changed.blocked():
            self.show_output.value = entry is not None and (entry.is_shown or is_last)
        self.show_output.enabled = entry is not None and not is_last
        self.up_button.setEnabled(number > 0)
        self.down_button.setEnabled(not is_last)
        self.remove_button.setEnabled(entry is not None)
        self._refresh_buttons()

    def _refresh_buttons(self) -> None:
        chain = self._chain_if_any
        is_ready, has_steps = (
            chain is not None and not self.runner.is_busy,
            bool(self.steps.count()),
        )
        self.suggest_button.setEnabled(is_ready)
        self.shading_button.setEnabled(is_ready)
        self.apply_button.setEnabled(is_ready and bool(has_steps or (chain and chain.layers)))
        self.save_button.setEnabled(is_ready and has_steps)
        self.undo_button.setEnabled(chain is not None and self._history.can_move(False))
        self.redo_button.setEnabled(chain is not None and self._history.can_move(True))
        self.recipe.refresh(has_steps)

    def show_resolved(self, steps: list[Arguments], extent: ValueBounds) -> None:
        self._resolved = steps
        self.panels.fit(extent, self.chain.source.rgb)
        self._show_resolved()

    def _show_resolved(self) -> None:
        used, number = self._resolved, self.steps.currentRow()
        titles, has_planes = list[str](), False
        if self._entry is not None:
            spec = self.chain.spec_before(number)
            titles = channel_titles(self.chain.source, spec)
            self.channels.show_channels(titles, self._entry.step.get("channels"))
            step = self._entry.step
            is_stack = bool(plane_axes(spec.letters) or spec.page_count > 1) and not reshapes(
                [step]
            )
            has_planes = is_stack or "planes" in step
            self.planes.show_planes(step.get("planes"))
            self.panels.current.fit_axes(spec, keeps_choice=True)
            is_current = number < len(used) and used[number]["op"] == self._entry.step["op"]
            self.panels.current.show_resolved(used[number] if is_current else {})
        self._channel_form.setVisible(len(titles) > 1)
        self._plane_form.setVisible(has_planes)

    def _set_step(self, entry: Entry, step: Arguments, control: Hashable = None) -> None:
        self._history.push(self.chain.version, control)
        entry.step = step
        self._edited()

    def _on_edit(self) -> None:
        with self.reporting(quiet=True):
            entry = self._entry
            step = self.panels.current.step | {
                k: v for k, v in entry.step.items() if k in _NOT_IN_PANEL
            }
            # This also checks the step.
            old, new = (
                with_names(self.viewer, [own], self.chain.source)[0].steps[0]
                for own in (entry.step, step)
            )
            changed = frozenset(name for name in old | new if old.get(name) != new.get(name))
            self._set_step(entry, step, (entry, changed) if changed else None)

    def _limit(self, key: str, chosen: object) -> None:
        rest = {name: value for name, value in self._entry.step.items() if name != key}
        self._set_step(self._entry, rest if chosen is None else rest | {key: chosen})

    def _on_planes(self) -> None:
        with self.reporting(quiet=True):
            if self._entry is not None and self.planes.value != self._entry.step.get("planes"):
                self._limit("planes", self.planes.value)

    def _on_tick(self, number: int, is_ticked: bool) -> None:
        entry = self.chain.entries[number]
        self._set_step(entry, entry.step | {"enabled": is_ticked})

    def _on_drag(self, places: list[int]) -> None:
        self._history.push(self.chain.version)
        self.chain.entries = [self.chain.entries[place] for place in places]
        self._on_selection()
        self._edited()

    def _on_show_output(self, is_shown: bool) -> None:
        self._history.push(self.chain.version)
        self._entry.is_shown = is_shown
        self._edited()

    def _move(self, by: int) -> None:
        number, entries = self.steps.currentRow(), self.chain.entries
        self._history.push(self.chain.version)
        entries.insert(number + by, entries.pop(number))
        self._changed(number + by)

    def _remove(self) -> None:
        self._history.push(self.chain.version)
        self.chain.entries.pop(self.steps.currentRow())
        self._changed(self.steps.currentRow())
