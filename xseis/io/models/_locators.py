"""The 1-D models of programs that locate earthquakes: LOTOS, hypoDD, NonLinLoc and VELEST."""

import itertools
import re

import numpy as np
import xarray as xr

from xseis.core import SEA_LEVEL, Array, check_elastic, density_from_vp, warn, with_datum
from xseis.earth import layers, profile

from ..files._text import Text, fields, is_finite, to_number

_Row = tuple[int, list[str]]
#: For a model of P alone.
_VP_VS = 1.73
#: How far down, in km, the last layer's gradient runs if no grid gives it a bottom.
_LAST_LAYER = 100.0
_HYPODD_FILES = 9


def _rows(text: Text) -> list[_Row]:
    rows = ((number, fields(line)) for number, line in text.content())
    return [row for row in rows if row[1]]


def _count(words: list[str]) -> int:
    """How many numbers a line begins with."""
    return len(list(itertools.takewhile(is_finite, words)))


def is_lotos(text: Text) -> bool:
    rows = _rows(text)
    if len(rows) < 2 or _count(rows[0][1]) != 1 or _count(rows[1][1]) not in (2, 3):
        return False
    # A lone number may mean anything, and a whole one may count the layers of another format.
    ratio, *remark = rows[0][1]
    value = to_number(ratio) or 0
    plausible = value == 0 or (not ratio.isdecimal() and 1 < value < 4)
    return "vp/vs" in "".join(remark).lower() or (plausible and text.path.suffix.lower() == ".dat")


def read_lotos(text: Text) -> xr.Dataset:
    """ref_start.dat: a Vp/Vs, which unless it is 0 replaces the column of Vs; then the nodes."""
    (first, words), *rows = [(n, words) for n, line in text.rows() if (words := fields(line))]
    (ratio,) = text.numbers(first, words, "vp/vs")
    if ratio and not ratio > 1:
        raise text.error(first, "Vp/Vs must exceed 1, or be 0 beside a column of Vs.")
    table = _table(text, rows, "depth vp" if ratio else "depth vp vs")
    depth, vp = table[:2]
    vs = vp / ratio if ratio else table[2]
    _check(text, rows, depth, vp, vs)
    with text.blaming():
        model = _from_sea_level(profile(depth, vp, vs))
    if ratio:
        model.vs.attrs["comment"] = f"vp divided by the file's Vp/Vs of {ratio:g}"
    return model


def is_nonlinloc(text: Text) -> bool:
    return any(words[0] == "LAYER" and _count(words[1:]) == 7 for _, words in _rows(text))


def read_nonlinloc(text: Text, vp_vs: float | None) -> xr.Dataset:
    """LAYER statements: a top, then Vp, Vs and density, each there and with its gradient."""
    statements = _rows(text)
    rows = [(number, words[1:]) for number, words in statements if words[0] == "LAYER"]
    table = _table(text, rows, "depth vp vp_gradient vs vs_gradient density density_gradient")
    top, values, gradients = table[0], table[1::2], table[2::2]
    bottom, ratio = top[-1] + _LAST_LAYER, 0.0
    for number, (key, *words) in statements:
        if key == "VGGRID":
            grid = _table(text, [(number, words)], "nx ny nz x y z dx dy dz")
            count, start, step = grid[2::3, 0]
            bottom = max(start + (count - 1) * step, top[-1])
        elif key == "LOCMETH" and len(words) > 5:
            (ratio,) = text.numbers(number, words[5:], "vp/vs")
    if no_vs := not np.any(values[1] > 0):
        ratio = vp_vs or (ratio if ratio > 1 else _assumed_ratio(text))
        values[1], gradients[1] = values[0] / ratio, gradients[0] / ratio
    elif 0 < ratio < np.inf and not np.allclose(values[0], ratio * values[1], rtol=0.005):
        warn(
            f"{text.path}: Vs is read from the LAYER lines, but LOCMETH sets a Vp/Vs "
            f"of {ratio:g}. To match NonLinLoc, use model.assign(vs=model.vp / {ratio:g})."
        )
    _check(text, rows, top, values[0], values[1])
    known = 3 if np.all(values[2] > 0) else 2
    model = _layered(text, top, values[:known], gradients[:known], bottom)
    if no_vs:
        model.vs.attrs["comment"] = f"vp divided by {ratio:g}"
    return model


def _hypodd_rows(text: Text) -> list[_Row]:
    """The lines from the data selection on. The names of files before them may be blank."""
    rows = [row for row in _rows(text) if not row[1][0].startswith("*")]
    start = next((i for i, (_, words) in enumerate(rows) if _count(words) >= 3), len(rows))
    return rows[start:] if 2 <= start <= _HYPODD_FILES + 1 else []


def is_hypodd(text: Text) -> bool:
    counts = [_count(words) for _, words in _hypodd_rows(text)[:4]]
    return counts in ([3, 2, 3, 10], [3, 5, 4, 10])


def read_hypodd(text: Text) -> xr.Dataset:
    """hypoDD.inp, of either version."""
    rows = _hypodd_rows(text)
    control = [int(to_number(word) or 0) for word in rows[2][1][: _count(rows[2][1])]]
    lines = itertools.chain(rows[3 + control[-1] :], itertools.repeat((len(text.lines), [])))

    def values(name: str, count: int | None = None) -> tuple[int, Array]:
        """`count` numbers, which may run over several lines; or one line's, up to -9."""
        number, words = next(lines)
        words = words[: _count(words)]
        listed = len(words)
        while count and 0 < len(words) < count and (more := next(lines)[1]):
            listed = len(words)
            words += more[: _count(more)]
        words = list(itertools.takewhile(lambda word: to_number(word) != -9, words))
        if name in ("TOP", "VEL") and count and listed < count < len(words):
            words = words[:listed]  # the rest are those of the next list
        if len(words) < (count or 1):
            raise text.error(
                number, f"expected {count or 'the'} values of {name}, but it lists {len(words)}."
            )
        if name in ("TOP", "VEL") and count and len(words) > count:
            warn(
                f"{text.path}, line {number}: NLAY declares {count} layers and {name} lists "
                f"{len(words)}. As in hypoDD, the rest are not read."
            )
        return number, np.array(text.numbers(number, words, f"{name[:4]} " * (count or len(words))))

    number, (kind,) = values("IMOD", 1) if len(control) == 4 else (0, np.zeros(1))
    if kind == 0:
        number, (count, ratio) = values("NLAY and RATIO", 2)
        if not 1 <= count <= len(text.lines) * 1000:
            raise text.error(number, f"NLAY must count the layers, but is {count:g}.")
        (number, top), (_, vp) = values("TOP", int(count)), values("VEL", int(count))
    elif kind in (1, 5):
        number, top = values("TOP")
        (_, vp), (_, ratio) = values("VEL"), values("RATIO")
        if not len(top) == len(vp) == len(ratio):
            raise text.error(number, "TOP, VEL and RATIO must each have one value a layer.")
    else:
        raise text.error(
            number, f"IMOD is {kind:g}, but only the 1-D models 0, 1 and 5 can be read."
        )
    if np.any(ratio <= 1):
        raise text.error(number, "the model's Vp/Vs must exceed 1.")
    _check(text, [(number, [])] * len(top), top, vp, vp / ratio)
    return _layered(text, top, np.array([vp, vp / ratio]))


def _velest_rows(text: Text) -> list[_Row]:
    """The first line is a title, whatever it holds."""
    rows = _rows(text)
    start = next(
        (i for i, (_, words) in enumerate(rows[:3]) if words[0].isdecimal() and _count(words) == 1),
        len(rows),
    )
    return rows[start:]


def is_velest(text: Text) -> bool:
    rows = _velest_rows(text)
    signed = re.search(r"vdamp|P-VELOCITY", "".join(text.lines[:6]), re.I)
    # Other programs also put a count over three columns.
    named = text.path.suffix.lower() == ".mod" and rows and rows[0][0] > 1
    if len(rows) < 2 or _count(rows[1][1]) != 3:
        return False
    # Others have a velocity in the middle, which is never 0 or less as the first top is.
    _, top, _ = (to_number(word) or 0 for word in rows[1][1][:3])
    return bool(signed or named or top <= 0)


def read_velest(text: Text, vp_vs: float | None) -> xr.Dataset:
    """A count of layers, then `velocity top damping` for each; for P, and perhaps again for S."""
    rest = _velest_rows(text)
    waves: list[tuple[Array, Array]] = []
    while rest and len(waves) < 2:
        (number, words), *rest = rest
        if _count(words) != 1 or not words[0].isdecimal():
            raise text.error(number, "expected the number of layers that follow. Check the counts.")
        rows = list(itertools.takewhile(lambda row: _count(row[1]) > 1, rest))
        if not rows or to_number(words[0]) != len(rows):
            extra = rows[int(min(float(words[0]), len(rows))) :]
            raise text.error(
                extra[0][0] if extra else number,
                f"line {number} declares {words[0][:20]} layers and lists {len(rows)}. Check the "
                "counts.",
            )
        rest = rest[len(rows) :]
        velocity, top = _table(text, rows, "velocity top")
        _check(text, rows, top, velocity, np.zeros(len(top)))
        waves.append((top, velocity))
    if no_vs := len(waves) == 1:
        waves.append((waves[0][0], waves[0][1] / (vp_vs or _assumed_ratio(text))))
    tops = np.union1d(waves[0][0], waves[1][0])
    values = [v[np.maximum(np.searchsorted(top, tops, side="right") - 1, 0)] for top, v in waves]
    model = _layered(text, tops, np.array(values))
    if no_vs:
        model.vs.attrs["comment"] = f"vp divided by {vp_vs or _VP_VS:g}"
    return model


def _assumed_ratio(text: Text) -> float:
    warn(
        f"{text.path} gives no Vs, so Vp/Vs is assumed to be {_VP_VS}. Confirm or change that "
        "with vp_vs=."
    )
    return _VP_VS


def _table(text: Text, rows: list[_Row], layout: str) -> Array:
    table = np.array([text.numbers(number, words, layout) for number, words in rows])
    for row in np.flatnonzero(np.isinf(table).any(axis=-1))[:1]:
        raise text.error(rows[row][0], f"one of the numbers `{layout}` is infinite.")
    return table.T


def _check(text: Text, rows: list[_Row], depth: Array, vp: Array, vs: Array) -> None:
    for index, (number, _) in enumerate(rows):
        if index and depth[index] < depth[index - 1]:
            raise text.error(number, "the depth decreases. List the layers from the top.")
        with text.blaming(number):
            check_elastic(vp[index], vs[index], density_from_vp(vp[index]))


def _layered(
    text: Text, top: Array, values: Array, gradients: Array | None = None, bottom: float = 0
) -> xr.Dataset:
    """Layers if they are uniform and start at 0; otherwise a model, which keeps their depths."""
    with text.blaming():
        if gradients is None or not gradients.any():
            if top[0] == 0:
                return layers(np.diff(top), *values)
            gradients = np.zeros_like(values)
        base = np.append(top[1:], bottom)
        end = None if gradients[:, -1].any() else -1
        depth = np.column_stack([top, base]).ravel()[:end]
        sides = np.stack([values, values + gradients * (base - top)], axis=-1)
        return _from_sea_level(profile(depth, *sides.reshape(len(values), -1)[:, :end]))


def _from_sea_level(model: xr.Dataset) -> xr.Dataset:
    return with_datum(model, SEA_LEVEL)
