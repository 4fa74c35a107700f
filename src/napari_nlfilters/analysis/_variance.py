"""How the variance of fine noise depends on brightness, measured in the flattest blocks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize

from .._engine.sampling import white_deviation
from .._kernels.cosines import cosine_basis, noise_spectrum
from .._kernels.tile import Array

_SIDE = 8
_MOST_BLOCKS, _LEAST_BLOCKS = 30_000, 24
_ORDER = np.add.outer(np.arange(_SIDE), np.arange(_SIDE))
# Blocks are chosen by their coarse components and measured by their fine ones, whose noise is
# independent of that choice.
_COARSE, _FINE = (_ORDER >= 1) & (_ORDER <= 6), _ORDER >= 8
_COARSEST, _REST = (_ORDER >= 1) & (_ORDER <= 3), _ORDER >= 4


class Variance(NamedTuple):
    """``constant + gain * (level - dark) + speckle * level²``."""

    constant: float
    gain: float = 0.0
    dark: float = 0.0
    speckle: float = 0.0
    #: Between neighbours along y and x.
    correlation: tuple[float, float] = (0.0, 0.0)
    #: Whether what was measured is texture, under which no noise can be seen.
    is_texture: bool = False

    def at(self, level: Any) -> Any:
        return (
            self.constant + self.gain * np.maximum(level - self.dark, 0) + self.speckle * level**2
        )


def _flattest(coarse: Array, fine: Array) -> Array:
    """The blocks whose coarse energy noise alone explains, or else the few with the least."""
    order = np.argsort(coarse, kind="stable")
    fewest = max(order.size // 25, _LEAST_BLOCKS // 2)
    explained = np.count_nonzero(coarse < 1.3 * np.median(fine[order[:fewest]]))
    return order[: max(explained, fewest)]


def _correlation(power: Array, levels: Array, model: Variance) -> tuple[tuple[float, float], bool]:
    """The correlation along y and x, and whether even the finest components are the picture's."""
    # Of like brightness, or only the darkest would count as flat. Those hold little of the noise.
    groups = np.array_split(np.argsort(levels, kind="stable"), 10)[2:]
    scaled = power / model.at(levels)[:, None, None]
    coarse = scaled[:, _COARSEST].mean(axis=1)
    chosen = [group[coarse[group] <= np.quantile(coarse[group], 0.08)] for group in groups]
    chosen.sort(key=lambda members: coarse[members].mean())
    flattest = np.concatenate(chosen[:4])
    spectrum = scaled[flattest].mean(axis=0)
    if not spectrum[_REST].all():
        return (0.0, 0.0), False

    def misfit(terms: Array) -> Array:
        expected = np.outer(noise_spectrum(_SIDE, terms[0]), noise_spectrum(_SIDE, terms[1]))
        return (np.log(spectrum / expected) - terms[2])[_REST]

    terms = optimize.least_squares(misfit, (0, 0, 0), bounds=([-0.4, -0.4, -50], [0.4, 0.4, 50])).x
    # Texture passes for correlation, but it also has far more coarse power than that explains.
    # In pure noise the flattest blocks have a third of the average.
    explained = np.outer(*(noise_spectrum(_SIDE, term) for term in terms[:2]))[_COARSEST].mean()
    excess = spectrum[_COARSEST].mean() / (explained * np.exp(terms[2]) / 3)
    trust = np.clip((4 - excess) / 2, 0, 1)
    down, across = (
        round(float(term), 2) if abs(term) > 0.035 else 0.0 for term in terms[:2] * trust
    )
    return (down, across), bool(trust < 0.5 and terms[0] + terms[1] > 0.55)


def _fit(levels: Array, variances: Array, counts: Array) -> Variance:
    """The simplest model that fits. Texture only ever adds variance, so high points count less."""
    dark, span = float(levels.min()), float(np.ptp(levels)) or 1.0
    top = float(abs(levels).max()) or 1.0
    columns = np.column_stack([np.ones_like(levels), (levels - dark) / span, (levels / top) ** 2])
    scale = float(np.median(variances))
    best, least = Variance(scale), np.inf
    for used, handicap in (([0], 1), ([0, 1], 2.5), ([0, 2], 3)):
        expected, trust = variances / scale, np.sqrt(counts / counts.max())
        for _ in range(12):
            terms = optimize.nnls(
                columns[:, used] * (trust / expected)[:, None], variances / scale * trust / expected
            )[0]
            expected = np.maximum(columns[:, used] @ terms, 1e-6)
            excess = np.log(variances / scale / expected)
            trust = np.sqrt(
                counts / counts.max() / (1 + (excess / np.where(excess > 0, 0.12, 0.3)) ** 2)
            )
        if (
            loss := (np.average(np.minimum(excess**2, 1), weights=counts) + 0.004) * handicap
        ) < least:
            full = np.zeros(3)
            full[used] = terms * scale
            best, least = (
                Variance(float(full[0]), float(full[1] / span), dark, float(full[2] / top**2)),
                loss,
            )
    return best


def measure_variance(planes: Sequence[Array], value_range: Any) -> Variance:
    """From (y, x) planes of floats, with NaN where a sample should not count."""
    windows = [sliding_window_view(p, (_SIDE, _SIDE)) for p in planes if min(p.shape) >= _SIDE]
    step = max(int(np.sqrt(sum(w.size // _SIDE**2 for w in windows) / _MOST_BLOCKS)) + 1, 2)
    blocks = np.concatenate(
        [w[::step, ::step].reshape(-1, _SIDE, _SIDE) for w in windows]
        or [np.empty((0, _SIDE, _SIDE))]
    )
    blocks = blocks[np.isfinite(blocks).all(axis=(1, 2))]
    is_varied = np.ptp(blocks, axis=(1, 2)) > 0
    # Padding and saturation hold no noise. If most is flat, the picture is simply clean.
    blocks = blocks[is_varied] if is_varied.sum() > len(blocks) / 3 else blocks[:0]
    if len(blocks) < _LEAST_BLOCKS:
        return Variance(white_deviation(planes) ** 2)

    levels = blocks.mean(axis=(1, 2))
    power = (cosine_basis(_SIDE) @ blocks @ cosine_basis(_SIDE).T) ** 2
    coarse, fine = power[:, _COARSE].mean(axis=1), power[:, _FINE].mean(axis=1)
    clipped = np.isin(blocks, value_range).mean(axis=(1, 2))
    # Bins of equal count, with the sparse bright end split further.
    shares = (
        np.append(np.linspace(0, 0.9, 10), [0.95, 0.98])
        if len(blocks) > 2000
        else np.linspace(0, 1, 4)[:-1]
    )
    points = []
    for members in np.split(
        np.argsort(levels, kind="stable"), (shares[1:] * len(blocks)).astype(int)
    ):
        chosen = members[_flattest(coarse[members], fine[members])]
        typical = fine[chosen][fine[chosen] <= 4 * np.median(fine[chosen])]
        points.append((levels[chosen].mean(), typical.mean(), chosen.size, clipped[chosen].mean()))
    table = np.array(points)
    table = table[table[:, 1] > 1e-24 * np.mean(levels**2)]
    if not len(table):
        return Variance(0.0)
    if np.count_nonzero(table[:, 3] < 0.03) >= 4:
        table = table[table[:, 3] < 0.03]
    model = _fit(*table.T[:3])
    is_whole = clipped < 0.03 if (clipped < 0.03).sum() > 10 * _LEAST_BLOCKS else slice(None)
    if len(blocks) < 1000:
        return model
    floored = model._replace(constant=max(model.constant, table[:, 1].min() / 2))
    correlation, is_texture = _correlation(power[is_whole], levels[is_whole], floored)
    seen = float(np.outer(*(noise_spectrum(_SIDE, c) for c in correlation))[_FINE].mean())
    return Variance(
        model.constant / seen,
        model.gain / seen,
        model.dark,
        model.speckle / seen,
        correlation,
        is_texture,
    )
