"""What a page's content stream paints, and changing single instructions of it.

Matrices are 3×3 and act on row vectors, as in the PDF standard: ``a @ b`` is first a, then b.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pikepdf
from pikepdf import ContentStreamInlineImage, ContentStreamInstruction, Name, Operator

from ..._kernels import Array

#: An instruction's number in each of the forms that lead to it, from the page's own stream on.
Place: TypeAlias = tuple[int, ...]
#: Gives the instructions that replace one. It may add to the resources that it is given.
Edit: TypeAlias = Callable[[Any, pikepdf.Dictionary], Sequence[Any]]

_DEEPEST_FORM, _MOST_INSTRUCTIONS = 12, 2_000_000
_PATH_PARTS = {"m", "l", "c", "v", "y", "h", "re"}
_PAINTING = {"S", "s", "f", "F", "f*", "B", "B*", "b", "b*"}
_SHOWING = {"Tj", "TJ", "'", '"'}
_INVISIBLE_TEXT = 3, 7
_PLAIN_BLENDING = "/Normal", "/Compatible"
_ADDED = Name.Watermark, Name.Header, Name.Footer


class Painted(NamedTuple):
    kind: Literal["image", "text", "drawing", "form"]
    place: Place
    #: The number of its last instruction, in the same stream as the first.
    last: int
    #: From its own coordinates to the page's.
    matrix: Array
    is_visible: bool = True
    #: An image's stream. It is None if the image is written into the content itself.
    image: Any = None
    #: How many bytes of visible text it shows.
    letters: int = 0
    #: The numbers of the instructions that set the text's matrix.
    positions: tuple[int, ...] = ()
    #: Whether a drawing also clips what follows it.
    clips: bool = False
    #: Whether it is blended with what lies under it, or is marked as an addition to the page.
    is_added: bool = False
    #: Whether what lies under it shines through.
    blends: bool = False
    #: The instructions of a path, or of a visible text.
    steps: Sequence[Any] = ()


class _State(NamedTuple):
    matrix: Array
    text_mode: int = 0
    opacity: float = 1
    blends: bool = False
    is_masked: bool = False


class _Marking(NamedTuple):
    """What marked content says of all that it holds."""

    is_on: bool = True
    is_added: bool = False


def matrix_of(numbers: Any) -> Array:
    a, b, c, d, e, f = map(float, numbers)
    return np.array([[a, b, 0], [c, d, 0], [e, f, 1]])


def instruction(operator: str, *operands: Any) -> ContentStreamInstruction:
    return ContentStreamInstruction(list(operands), Operator(operator))


def with_matrix(operator: str, matrix: Array) -> ContentStreamInstruction:
    return instruction(operator, *(Decimal(f"{x + 0.0:.9f}") for x in matrix[:, :2].ravel()))


def _resources(owner: Any, inherited: Any) -> Any:
    own = owner.get("/Resources")
    return own if isinstance(own, pikepdf.Dictionary) else inherited


def entry_of(owner: Any, kind: str, name: Any) -> Any:
    """Return an entry of the dictionary that the owner has under `kind`, or None."""
    group = owner.get(kind)
    return group.get(name) if isinstance(group, pikepdf.Dictionary) else None


def _letters(operands: Any) -> int:
    items = operands[-1] if isinstance(operands[-1], pikepdf.Array) else operands[-1:]
    return sum(len(bytes(item)) for item in items if isinstance(item, pikepdf.String))


def _is_on(group: Any, settings: Any) -> bool:
    """Return whether a layer, or a rule on layers, is shown when the file is opened."""
    if isinstance(group, pikepdf.Array):  # An expression such as [/Not layer].
        states = [_is_on(own, settings) for own in [*group][1:]]
        return {"/And": all(states), "/Or": any(states)}.get(str(group[0]), not all(states))
    if not isinstance(group, pikepdf.Dictionary):
        return True
    if group.get("/Type") == Name.OCMD:
        if "/VE" in group:
            return _is_on(group.VE, settings)
        members: Any = group.get("/OCGs", pikepdf.Array())
        members = members if isinstance(members, pikepdf.Array) else [members]
        states, policy = [_is_on(own, settings) for own in members], str(group.get("/P", "/AnyOn"))
        wanted = (state == policy.endswith("On") for state in states)
        return not states or (all if policy.startswith("/All") else any)(wanted)
    if (state := entry_of(group.get("/Usage", {}), "/View", "/ViewState")) is not None:
        return bool(state != Name.OFF)
    off, on = (
        [own.objgen for own in settings.get(key, ()) if own is not None] for key in ("/OFF", "/ON")
    )
    return group.objgen not in off and (
        settings.get("/BaseState") != Name.OFF or group.objgen in on
    )


class _Walk:
    def __init__(self, layer_settings: Any) -> None:
        self._left, self._settings = _MOST_INSTRUCTIONS, layer_settings
        self._markings = [_Marking()]

    def _within(self, layer: Any, is_added: bool = False) -> _Marking:
        outer = self._markings[-1]
        is_on = outer.is_on and _is_on(layer, self._settings)
        return _Marking(is_on, outer.is_added or is_added or layer is not None)

    def _marking(self, operands: Any, resources: Any) -> _Marking:
        tag, entries = operands[0], operands[-1]
        if isinstance(entries, Name):
            entries = entry_of(resources, "/Properties", entries)
        is_watermark = isinstance(entries, pikepdf.Dictionary) and entries.get("/Subtype") in _ADDED
        return self._within(entries if tag == Name.OC else None, is_watermark)

    def through(self, owner: Any, resources: Any, state: _State, outer: Place) -> Iterator[Painted]:
        steps: Any = pikepdf.parse_content_stream(owner)
        self._left -= len(steps) + 1
        if self._left < 0 or len(outer) > _DEEPEST_FORM:
            raise ValueError("its content is nested too deeply, or is too long")
        saved: list[_State] = []
        text: Painted | None = None
        path_start, clips, depth = None, False, len(self._markings)
        for number, step in enumerate(steps):
            name, operands = str(step.operator), step.operands
            is_on, is_added = self._markings[-1]
            blends = state.opacity < 1 or state.blends or state.is_masked
            is_added |= blends
            here = Painted("drawing", (*outer, number), number, state.matrix, is_added=is_added)
            here = here._replace(is_visible=is_on and state.opacity > 0, blends=blends)
            if name in ("BMC", "BDC"):
                self._markings.append(self._marking(operands, resources))
            elif name == "EMC":
                del self._markings[max(len(self._markings) - 1, depth) :]
            elif name == "q":
                saved.append(state)
            elif name == "Q":
                state = saved.pop() if saved else state
            elif name == "BT":
                text = here._replace(kind="text", is_visible=False)
            elif text and name == "Tm":
                text = text._replace(positions=(*text.positions, number))
            elif text and name in _SHOWING:
                if here.is_visible and state.text_mode not in _INVISIBLE_TEXT:
                    text = text._replace(is_visible=True, letters=text.letters + _letters(operands))
            elif text and name == "ET":
                shown = steps[text.place[-1] : number] if text.is_visible else ()
                yield text._replace(last=number, steps=shown)
                text = None
            elif name in _PATH_PARTS:
                path_start = number if path_start is None else path_start
            elif name in ("W", "W*"):
                clips = True
            elif name in _PAINTING or name == "n":
                if name != "n" and path_start is not None:
                    path = steps[path_start:number]
                    yield here._replace(place=(*outer, path_start), clips=clips, steps=path)
                path_start, clips = None, False
            elif name == "sh":
                yield here
            elif isinstance(step, ContentStreamInlineImage):
                yield here._replace(kind="image")
            elif name == "Do":
                yield from self._object(
                    here, entry_of(resources, "/XObject", operands[0]), resources, state
                )
            else:
                state = _changed(state, name, operands, resources)
        del self._markings[depth:]

    def _object(self, here: Painted, own: Any, resources: Any, state: _State) -> Iterator[Painted]:
        if not isinstance(own, pikepdf.Stream):
            raise LookupError("the page draws an object that is missing")
        kind = own.get("/Subtype")
        self._markings.append(marking := self._within(own.get("/OC")))
        if kind == Name.Image:
            is_visible, is_added = (
                here.is_visible and marking.is_on,
                here.is_added or marking.is_added,
            )
            yield here._replace(kind="image", image=own, is_visible=is_visible, is_added=is_added)
        elif kind == Name.Form:
            yield here._replace(kind="form", is_visible=False)
            inner = matrix_of(own.get("/Matrix", (1, 0, 0, 1, 0, 0))) @ state.matrix
            yield from self.through(
                own, _resources(own, resources), state._replace(matrix=inner), here.place
            )
        self._markings.pop()


def _changed(state: _State, name: str, operands: Any, resources: Any) -> _State:
    if name == "cm":
        return state._replace(matrix=matrix_of(operands) @ state.matrix)
    if name == "Tr":
        return state._replace(text_mode=int(operands[0]))
    settings = entry_of(resources, "/ExtGState", operands[0]) if name == "gs" else None
    if settings is None:
        return state
    return state._replace(
        opacity=float(settings.get("/ca", state.opacity)),
        blends=str(settings.BM) not in _PLAIN_BLENDING if "/BM" in settings else state.blends,
        is_masked=str(settings.SMask) != "/None" if "/SMask" in settings else state.is_masked,
    )


def painted_on(page: pikepdf.Page, pdf: pikepdf.Pdf) -> list[Painted]:
    """Return all that the page paints, in order. A form is followed by what is in it."""
    resources = _resources(page.obj, pikepdf.Dictionary())
    settings = entry_of(pdf.Root, "/OCProperties", "/D")
    walk = _Walk({} if settings is None else settings)
    return list(walk.through(page, resources, _State(np.eye(3)), ()))


def add_object(resources: pikepdf.Dictionary, stream: pikepdf.Object) -> ContentStreamInstruction:
    """Give an image or a form a free name, and return the instruction that paints it."""
    names = resources.XObject
    name = next(own for n in range(len(names) + 1) if (own := Name(f"/Scan{n}")) not in names)
    names[name] = stream
    return instruction("Do", name)


def _edited(
    pdf: pikepdf.Pdf, owner: Any, shared: Any, edits: Mapping[Place, Edit]
) -> tuple[bytes, pikepdf.Dictionary]:
    """Return the new content and its resources. Other pages may use the old ones, so those stay."""
    resources = pikepdf.Dictionary(dict(shared.items()))
    resources.XObject = pikepdf.Dictionary(dict(shared.get("/XObject", {}).items()))
    steps = [*edits[()](None, resources)] if () in edits else []
    forms = {place[0] for place in edits if place[1:]}
    given: Any = pikepdf.parse_content_stream(owner)
    for number, step in enumerate(given):
        if number in forms:
            form = resources.XObject[step.operands[0]]
            inner = {
                place[1:]: edit for place, edit in edits.items() if place[1:] and place[0] == number
            }
            content, own = _edited(pdf, form, _resources(form, shared), inner)
            kept = {
                k: v for k, v in form.items() if k not in ("/Length", "/Filter", "/DecodeParms")
            }
            step = add_object(resources, pdf.make_stream(content, kept | {"/Resources": own}))
        steps += edits[number,](step, resources) if (number,) in edits else [step]
    used = {str(step.operands[0]) for step in steps if str(step.operator) == "Do"}
    # A form without resources of its own takes its names from here.
    if all(
        "/Resources" in own or own.get("/Subtype") != Name.Form
        for _, own in resources.XObject.items()
    ):
        for name in resources.XObject.keys() - used:
            del resources.XObject[name]
    return pikepdf.unparse_content_stream(steps), resources


def edit_page(pdf: pikepdf.Pdf, page: pikepdf.Page, edits: Mapping[Place, Edit]) -> None:
    """The edit for the empty place gives instructions that go before all others."""
    content, resources = _edited(pdf, page, _resources(page.obj, pikepdf.Dictionary()), edits)
    page.obj.Contents, page.obj.Resources = pdf.make_stream(content), resources


def leaving_out(painted: Painted) -> dict[Place, Edit]:
    """Return the edits by which it is no longer painted. What it does to the state stays."""
    *outer, first = painted.place

    def unpainted(step: Any, _: pikepdf.Dictionary) -> list[Any]:
        name = str(step.operator)
        if name in _PAINTING:
            return [instruction("n")]
        return [] if painted.kind != "text" or name in _SHOWING else [step]

    numbers = range(first, painted.last + 1) if painted.kind == "text" else [painted.last]
    return {(*outer, number): unpainted for number in numbers}
