"""The decorator that declares an operation once, for Python, panels, recipes and the shell."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial, wraps
from typing import (
    Any,
    Concatenate,
    Literal,
    NamedTuple,
    ParamSpec,
    Protocol,
    Unpack,
    get_args,
    get_origin,
    overload,
)

import numpy as np
from numpy.typing import NDArray

from .._engine import (
    Arguments,
    Backend,
    Box,
    ImageLike,
    Layout,
    PageLog,
    Pending,
    Remark,
    beside_frames,
    cast_step,
    deliver,
    is_cupy,
    log_remarks,
    measuring_with,
    resolve_layout,
    share_of,
    to_pending,
)
from .._kernels import float_for
from .checks import Check, Inspection, planes_to_check, remark_of
from .defaults import GreyLevel, Measured, Table
from .docstrings import Help
from .footprints import FOOTPRINTS
from .input import ITERATIONS, MODES, Input
from .levels import LevelCheck
from .options import SHARED, WindowOptions
from .parameters import (
    RADII,
    Choice,
    Flag,
    FrameAxis,
    Kind,
    Number,
    OneAxis,
    Radii,
    RandomSeed,
    Range,
    Weights,
    did_you_mean,
)
from .ranges import Ranges
from .second_images import SOURCE, Reference, SecondImage
from .traits import Effect, Family, Traits

P = ParamSpec("P")
BACKENDS = Choice(get_args(Backend))
_WEIGHTS = Weights()
#: The options that say where and how to run. A recipe takes them too.
RUN_OPTIONS = ("axes", "channel_axis", "backend", "progress")
_USE_FLOATS = "Convert to float32 first."
_KEEP_FLOATS = "Keep the type float32, or use rescale or a wider type."
DEFAULT_OPTIONS = {name: shared.default for name, shared in SHARED.items()}


class Function(Protocol[P]):
    """An operation as its users see it."""

    __name__: str

    @overload
    def __call__(self, image: NDArray[Any], *args: P.args, **kwargs: P.kwargs) -> NDArray[Any]: ...
    @overload
    def __call__(self, image: ImageLike, *args: P.args, **kwargs: P.kwargs) -> Any: ...


class Parameter(NamedTuple):
    kind: Kind
    default: Any


class Planned(NamedTuple):
    result: Pending
    #: The values found for parameters that were left at None.
    resolved: dict[str, Any]
    #: These two are as in `Subject`.
    remarks: list[Remark]
    pairs: dict[str, dict[int, int]]
    #: The step's checks, and its input.
    checks: list[Check]
    before: Pending
    layout: Layout
    #: The check for rounding and clipping, if the step does either.
    levels: LevelCheck | None
    brightest_planes: Sequence[Box] = ()
    page_log: PageLog | None = None

    def checked(self, shown: Box | None = None, with_levels: bool = True) -> list[Remark]:
        """Run the checks, on a few planes or on the one that this box of the input starts in."""
        levels = self.levels if with_levels else None
        planes = planes_to_check(self.layout, shown) if self.checks or levels else []
        given = Inspection(self.before, self.result, self.layout, planes)
        own = [remark for check in self.checks if planes for remark in check(given)]
        brightest = self.brightest_planes if shown is None else ()
        return own + (levels.remarks([*brightest, *planes]) if levels else [])


def _from_gpu(value: Any) -> Any:
    """Return an argument with NumPy arrays and numbers in place of CuPy's."""
    if type(value) in (list, tuple):
        return type(value)(map(_from_gpu, value))
    if not is_cupy(value):
        return value
    return value.get() if value.ndim else value.item()


def _kind(annotation: Any) -> Kind:
    if get_origin(annotation) is Literal:
        return Choice(get_args(annotation))
    return Flag() if annotation is bool else annotation.__metadata__[0]


class Operation:
    def __init__(
        self, body: Callable[..., Pending], family: Family, title: str | None, traits: Traits
    ) -> None:
        self._inspects_data = traits.get("inspects_data", False)
        self._only_with, without = traits.get("only_with", {}), traits.get("without", {})
        self._effect, self._on_labels = traits.get("effect", family.effect), traits.get("on_labels")
        self._place_flag = traits.get("depends_on_place")
        self.reshapes = traits.get("reshapes", False)
        self._crop_flag, self.starts_with = traits.get("crops_with"), traits.get("starts_with", {})
        self._gives_two_levels = traits.get("gives_two_levels")
        self.divides_by_mean_of = traits.get("divides_by_mean_of", "")
        self.takes_aspect = traits.get("takes_aspect")
        self.turns = traits.get("turns", False)
        self.keeps_two_levels = traits.get("keeps_two_levels", False)
        self.is_preparatory = traits.get("is_preparatory", False)
        self.is_comparable = family.is_comparable and not self.reshapes
        self.checks_pages = family.checks_pages
        self.over_time = traits.get("over_time")
        self.is_measured, self._overshoots = family.is_measured, traits.get("overshoots", False)
        self._last_plan: tuple[Any, Any, Backend, LevelCheck | None] | None = None
        self._body, self.family, self._without = body, family.title, without
        self.name = body.__name__
        self.title = title or self.name.replace("_", " ").capitalize()
        article = "an" if self.title[0] in "AEIOU" else "a"
        self.noun = traits.get("noun", f"{article} {self.title.lower()} filter")
        self.coarsens, self._cites = traits.get("coarsens"), traits.get("cites")
        joint = ("joint",) if traits.get("joint_color") else ()
        self.colors = Choice(("channels", "intensity", *joint))
        self.modes = Choice(tuple(mode for mode in MODES.options if mode not in without))
        image, *own, rest = inspect.signature(body, eval_str=True).parameters.values()
        self.parameters = {
            p.name: Parameter(_kind(p.annotation), None if p.default is p.empty else p.default)
            for p in own
        }
        self.required = [p.name for p in own if p.default is p.empty]
        self.second_images = self.names_of(SecondImage)
        self.regions = [
            n for n, p in self.parameters.items() if getattr(p.kind, "is_region", False)
        ]
        self.measured, self.shared_through = self.names_of(Measured), traits.get("shared_through")
        #: Whether its `axes` are those of ranges to keep, and not those of a window.
        self.takes_ranges = bool(self.names_of(Ranges))
        self.needs_frames = bool(self.names_of(FrameAxis))
        #: The tables that Suggest fits.
        self.fitted = [name for name in self.names_of(Table) if name not in self.measured]
        self.positional = [p.name for p in own if p.kind is p.POSITIONAL_OR_KEYWORD]
        offered = get_args(rest.annotation)[0].__annotations__
        #: The shared options that it takes.
        self.options = tuple(name for name in SHARED if name in offered and name not in without)
        keywords = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=SHARED[name].default,
                annotation=WindowOptions.__annotations__[name].__forward_arg__,
            )
            for name in self.options
        ]
        plain = [
            p.replace(annotation=p.annotation.__origin__)
            if hasattr(p.annotation, "__metadata__")
            else p
            for p in own
        ]
        self.signature = inspect.Signature([image.replace(annotation=Any), *plain, *keywords])
        self.help = Help.parse(body.__doc__ or "", self.signature.parameters)

    def takes(self, name: str) -> bool:
        return name in self.parameters or name in self.options

    def _default(self, name: str) -> Any:
        return (self.parameters.get(name) or SHARED[name]).default

    def names_of(self, kind: type[Kind]) -> list[str]:
        """Return the parameters that are of this kind."""
        return [name for name, own in self.parameters.items() if isinstance(own.kind, kind)]

    @property
    def defaults(self) -> Arguments:
        """Those of all arguments that decide the result on given axes."""
        names = [*self.parameters, *(name for name in self.options if name not in RUN_OPTIONS)]
        return {name: self._default(name) for name in names}

    @property
    def example(self) -> Arguments:
        """A step that runs on any one image, and takes that for any second image that it needs."""
        return {"op": self.name} | {
            name: Reference(SOURCE).to_dict()
            for name in self.second_images[:1]
            if not self._gives_two_levels
        }

    def effect(self, arguments: Mapping[str, Any]) -> Effect:
        effect = (
            self._effect(self.defaults | dict(arguments))
            if callable(self._effect)
            else self._effect
        )
        # Scaling all three colors by their filtered mean gives values that the image lacks.
        mixes_colors = arguments.get("color", "channels") != "channels"
        return "smooths" if effect == "selects" and mixes_colors else effect

    def gives_two_levels(self, arguments: Arguments) -> bool:
        return bool(self._gives_two_levels and self._gives_two_levels(self.defaults | arguments))

    def changes_shape(self, arguments: Mapping[str, Any]) -> bool:
        return self.reshapes or bool(self._crop_flag and arguments.get(self._crop_flag))

    def on_labels(self, step: Arguments) -> Arguments:
        return step if self._on_labels is None else self._on_labels(step)

    def depends_on_place(self, arguments: Mapping[str, Any]) -> bool:
        """Return whether a channel on its own gets another result than among the others."""
        flag = self._place_flag
        return self.takes("seed") or bool(flag and arguments.get(flag, self._default(flag)))

    def measures(self, arguments: Mapping[str, Any]) -> bool:
        """Return whether planning it takes a pass over the whole image."""
        return any(arguments.get(n) is None and self.counts(n, arguments) for n in self.measured)

    def references_for(self, arguments: Arguments) -> list[str]:
        """Return the literature for the method that these complete arguments choose."""
        known = self.help.references
        return known if self._cites is None else [known[n - 1] for n in self._cites(arguments)]

    def counts(self, name: str, arguments: Mapping[str, Any]) -> bool:
        """Whether an argument has any effect beside these others."""
        if name not in self._only_with:
            return True
        other, values = self._only_with[name]
        return arguments.get(other, self._default(other)) in values

    def _check_needless(self, arguments: Mapping[str, Any]) -> None:
        for name in self._only_with.keys() & arguments.keys():
            is_default = np.ndim(arguments[name]) == 0 and arguments[name] == self._default(name)
            other, values = self._only_with[name]
            # A record holds an automatic value together with the argument that found it.
            if not is_default and not self.counts(name, arguments) and None not in values:
                raise ValueError(
                    f"{self.name} uses {name} only if {other} is {' or '.join(map(repr, values))}; "
                    f"change {other}, or leave {name} out."
                )

    def _kind_of(self, name: str, arguments: Mapping[str, Any]) -> Kind:
        """A radius may be a fraction for ImageJ's window, and where it is no window's."""
        kind, footprint = self.parameters[name].kind, arguments.get("footprint")
        if not isinstance(kind, Radii):
            return kind
        if not self.takes("footprint"):
            return replace(RADII, slider=kind.slider)
        is_imagejs = isinstance(footprint, str) and footprint == "imagej"
        return replace(kind, integer=not is_imagejs and self.counts("footprint", arguments))

    def check_names(self, names: Iterable[str]) -> None:
        for name in names:
            if self.takes(name):
                continue
            if name in SHARED:
                reason = self._without.get(name, SHARED[name].absent_because)
                raise TypeError(f"{self.name} takes no {name}: {reason}.")
            known = [*self.parameters, *self.options]
            raise TypeError(
                f"{self.name} has no parameter {name!r}.{did_you_mean(name, known)} "
                f"It takes {', '.join(known)}."
            )

    def check_without_image(self, arguments: Mapping[str, Any]) -> None:
        """The checks that need no image, for a recipe as it is made."""
        self.check_names(arguments)
        kinds: dict[str, Kind] = {
            "mode": self.modes,
            "color": self.colors,
            "iterations": ITERATIONS,
            "backend": BACKENDS,
        }
        kinds |= {name: self._kind_of(name, arguments) for name in self.parameters}
        for name, value in arguments.items():
            kind = kinds.get(name)
            if value is None and name in self.parameters and self.parameters[name].default is None:
                continue
            if name == "footprint" and not isinstance(value, list):
                kind = Choice(FOOTPRINTS)
            if isinstance(kind, SecondImage):
                if not isinstance(value, Mapping):
                    kind.check_number(name, value)
            elif isinstance(value, Mapping):
                raise TypeError(f"{name} got {value!r}, but takes no image.")
            elif isinstance(kind, OneAxis):
                if not isinstance(value, str):
                    Number(integer=True).scalar(name, value)
            elif isinstance(kind, Number):
                for item in value if isinstance(value, list) else [value]:
                    kind.scalar(name, item)
            elif isinstance(kind, (Choice, Range, Ranges, Flag)):
                kind.check(name, value)
        self._check_needless(arguments)

    def named(self, args: tuple[Any, ...], kwargs: Arguments) -> Arguments:
        """All arguments of a call by name."""
        if len(args) > len(self.positional):
            listed = ", ".join(["image", *self.positional])
            raise TypeError(
                f"{self.name} takes only {listed} by position; name the other arguments."
            )
        arguments = dict(zip(self.positional, args, strict=False))
        if twice := arguments.keys() & kwargs.keys():
            raise TypeError(f"{self.name} got {twice.pop()} both by position and by name.")
        return {
            name: value
            if name in self.second_images and getattr(value, "shape", ()) != ()
            else _from_gpu(value)
            for name, value in (arguments | kwargs).items()
        }

    def axis_count(self, arguments: Mapping[str, Any]) -> int | None:
        """How many filtered axes the arguments imply, if they do."""
        counts = [_WEIGHTS.axis_count(arguments.get("footprint"))]
        counts += [p.kind.axis_count(arguments.get(name)) for name, p in self.parameters.items()]
        return next(filter(None, counts), None)

    def plan_array(
        self, image: Pending, arguments: Mapping[str, Any]
    ) -> tuple[Pending, LevelCheck | None]:
        """As `plan`, but remembered: checking the arguments takes as long as a 3×3 median.

        The remarks are logged, but for those of the level check, which gains by having the result.
        """
        is_plain = all(type(value) in (int, float, str) for value in arguments.values())
        key = None
        if is_plain and not (image.steps or image.axis_names):
            key = image.shape, image.dtype, image.backend, repr(arguments)
            if (known := self._last_plan) is not None and known[0] == key:
                return Pending(image.source, known[1], known[2]), known[3]
        planned = self.plan(image, arguments)
        if planned.page_log is not None:
            planned.page_log.listener = lambda box, doubts, *_: log_remarks(
                remark_of(doubt, box, planned.layout) for doubt in doubts
            )
        if planned.brightest_planes:
            log_remarks([*planned.remarks, *planned.checked()])
            return planned.result, None
        log_remarks([*planned.remarks, *planned.checked(with_levels=False)])
        result, is_fixed = (
            planned.result,
            not (planned.resolved or planned.remarks or planned.checks or planned.page_log),
        )
        if key and is_fixed and not self._inspects_data and result.source is image.source:
            blank = Pending(np.broadcast_to(0, image.shape))  # The image must not be kept alive.
            levels = planned.levels and replace(planned.levels, before=blank)
            self._last_plan = key, result.steps, result.backend, levels
        return result, planned.levels

    def plan(
        self, pending: Pending, arguments: Mapping[str, Any], title: str = "the image"
    ) -> Planned:
        """Check the arguments and resolve the defaults, but compute nothing."""
        self.check_names(arguments)
        options = DEFAULT_OPTIONS | {
            name: arguments[name] for name in self.options if name in arguments
        }
        given = {name: arguments.get(name, p.default) for name, p in self.parameters.items()}
        for name in self.required:
            if given[name] is None:
                kind: Any = self.parameters[name].kind
                wanted = "a second image or a number" if kind.takes_number else "a second image"
                raise TypeError(f"{self.title} needs {wanted}; give it as {name}.")
        self.colors.check("color", options["color"])
        if MODES.check("mode", options["mode"]) in self._without:
            reason = self._without[options["mode"]]
            raise ValueError(f"mode got {options['mode']!r}, but {reason}; give another mode.")
        if BACKENDS.check("backend", options["backend"]) != "auto":
            pending = replace(pending, backend=options["backend"])
        if options["progress"] is not None and not callable(options["progress"]):
            raise TypeError(
                f"progress got {options['progress']!r}; give a function of (done, total)."
            )

        count = self.axis_count(arguments)
        layout = resolve_layout(
            pending.shape, options["axes"], options["channel_axis"], count, pending.axis_names
        )
        for name in self.names_of(FrameAxis) if options["axes"] is None else ():
            layout = beside_frames(layout, given[name], pending.axis_names)
        image = Input(self.name, pending, layout, options, given.get("value_range"), title)
        image.arguments = given
        # Levels go last: finding their defaults reads the image, which a bad argument should not.
        for name in sorted(
            given, key=lambda name: isinstance(self.parameters[name].kind, GreyLevel)
        ):
            kind, default = self._kind_of(name, arguments), self._default(name)
            is_unset = given[name] is None and default is None
            if given[name] is None and isinstance(kind, GreyLevel):
                given[name] = kind.resolve(name, image)
            if not is_unset or isinstance(kind, (GreyLevel, RandomSeed)):
                given[name] = kind.check(name, given[name], image)
        self._check_needless(arguments)
        result = self._body(image, **given)
        levels = self._level_check(image, {**arguments, **image.resolved}, result)
        return Planned(
            result,
            image.resolved,
            image.remarks,
            image.pairs,
            image.checks,
            image.pending,
            layout,
            levels,
            image.brightest_planes,
            image.page_log,
        )

    def _level_check(
        self, image: Input, arguments: Arguments, result: Pending
    ) -> LevelCheck | None:
        """The arguments have all their automatic values."""
        if result.dtype.kind not in "iu" or self.reshapes or not self.is_measured:
            return None
        before, effect, converts = image.pending, self.effect(arguments), self.takes("dtype")
        is_exact = converts and (effect == "rescales" or np.can_cast(before.dtype, result.dtype))
        if is_exact or effect in ("selects", "masks"):
            return None
        is_plain = arguments.get("color", "channels") == "channels"
        return LevelCheck(
            self.title,
            _KEEP_FLOATS if converts else _USE_FLOATS,
            before,
            image.outer_layout,
            result.dtype,
            partial(self._unrounded, arguments | {"progress": None}),
            not (self.measured or self.second_images),
            effect == "smooths" and is_plain and not self._overshoots,
            bool(self.takes("dither") and arguments.get("dither", self._default("dither"))),
        )

    def _unrounded(self, arguments: Arguments, image: Pending) -> Pending:
        if self.takes("dtype"):
            return image
        floats = replace(image, backend="cpu").then(cast_step(image, float_for(image.dtype)))
        own = {k: v for k, v in arguments.items() if self.takes(k) and k != self._crop_flag}
        return self.plan(floats, own | {"backend": "cpu"}).result


#: Filled as the families are imported; read it through `_catalogue`.
DECLARED: dict[str, Operation] = {}


def operation(
    family: Family, title: str | None = None, **traits: Unpack[Traits]
) -> Callable[[Callable[Concatenate[Input, P], Pending]], Function[P]]:
    """Make a public function of a body that gets checked arguments and plans the result.

    Each parameter's annotation names its kind, and ``**options`` the shared ones it takes.
    """

    def declare(body: Callable[Concatenate[Input, P], Pending]) -> Any:
        declared = DECLARED[body.__name__] = Operation(body, family, title, traits)

        @wraps(body)
        def public(image: Any, *args: Any, **kwargs: Any) -> Any:
            arguments = declared.named(args, kwargs)
            progress = arguments.get("progress")
            if not declared.measures(arguments) or not callable(progress):
                result, levels = declared.plan_array(to_pending(image), arguments)
            else:
                with measuring_with(share_of(progress, 0, 2)):
                    result, levels = declared.plan_array(to_pending(image), arguments)
                progress = share_of(progress, 1, 2)
            found = deliver(result, image, progress)
            # Only a conversion, which loses most, reads a lazy image for this or waits for a GPU.
            is_at_hand = isinstance(result.original, np.ndarray)
            if levels is not None and (is_at_hand or declared.takes("dtype")):
                is_computed = is_at_hand and not isinstance(found, Pending)
                samples = np.asarray(found) if is_computed else None
                log_remarks(levels.of_result(to_pending(image), samples))
            return found

        public.__signature__ = declared.signature  # type: ignore[attr-defined]
        public.__doc__ = declared.help.docstring()
        return public

    return declare
