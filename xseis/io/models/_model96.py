"""model96, of Computer Programs in Seismology: twelve lines of header, then a line a layer."""

import itertools
import re

import numpy as np
import xarray as xr

from xseis.core import GROUND, Array, DataError, PathLike, datum_of, warn
from xseis.earth import layers, surface_earth

from ..files._text import Text, fields, is_finite
from ..files._writing import only_one, warn_left_out, write_lines
from ._datum import as_remarked, remarks
from ._usable import first_model, without_core

#: From each system of units to km, km/s and g/cm³; the three factors happen to be equal.
_UNITS = {"KGS": 1.0, "MKS": 1e-3}
#: The header's lines after the title, and how each may begin.
_DECLARATIONS = {
    "ISOTROPIC": ("ISO",),
    "KGS or MKS": tuple(_UNITS),
    "FLAT EARTH or SPHERICAL EARTH": ("FLA", "SPH"),
    "1-D": ("1-D",),
    "CONSTANT VELOCITY": ("CON",),
}
_HEADER = ("ISOTROPIC", "KGS", "FLAT EARTH", "1-D", "CONSTANT VELOCITY")
_HEADINGS = "H(KM) VP(KM/S) VS(KM/S) RHO(GM/CC) QP QS ETAP ETAS FREFP FREFS"
_QUALITY = ("qp", "qs")
#: The size of the arrays in those programs.
_MOST_LAYERS = 200


def is_model96(text: Text) -> bool:
    _, first = next(text.content(), (0, ""))
    return bool(re.fullmatch(r"MODEL(\.\d+)?", first.strip(" \t,;"), re.I))


def read_model96(text: Text) -> xr.Dataset:
    signature, _ = next(text.content())
    lines = [(number, line) for number, line in text.rows() if number > signature]
    # The title may be blank, or look like a comment.
    if len(lines) > 1 and lines[1][1].strip().upper()[:3] not in _UNITS:
        lines = lines[1:]
    _, units, earth, *_ = _declarations(text, lines)
    body = list(itertools.dropwhile(_is_remark, lines[len(_DECLARATIONS) :]))
    if not body:
        raise text.error(len(text.lines), "the file ends before its first layer.")
    for number, line in body:
        if re.match(r"\s*MODEL\b", line, re.I):
            raise text.error(number, "two models are pasted together here. Keep one in a file.")
    has_q = len(fields(body[0][1])) >= 6
    layout = "thickness vp vs density" + " qp qs" * has_q
    table = np.array([text.numbers(number, fields(line), layout) for number, line in body])
    numbers, speeds = [number for number, _ in body], table.T[1:3] * _UNITS[units]
    table = table[first_model(text, numbers, speeds[1], table[:, 0] == 0)]
    table = table[without_core(text, numbers, *speeds[:, : len(table)])]
    thickness, vp, vs, density = table.T[:4] * _UNITS[units]
    with text.blaming():
        model = layers(np.abs(thickness), vp, vs, density)
    for name, values in zip(_QUALITY, table.T[4:], strict=False):
        long_name = f"quality factor of {name[1].upper()} waves"
        model[name] = ("layer", _quality(values), {"units": "1", "long_name": long_name})
    if above := -thickness[thickness < 0].sum():
        # A minus sign puts a layer above the depth that those programs call zero.
        model.thickness.attrs["comment"] = f"the file's reference depth is {above:g} km down"
    if earth == "SPH":
        warn(f"{text.path} describes a spherical Earth. Its layers are read without flattening.")
    return as_remarked(model, text)


def write_model96(model: xr.Dataset, path: PathLike) -> None:
    """Write conformed layers, or a profile whose depths rise."""
    model = only_one(model, ("latitude", "longitude"), "model96 holds one profile")
    layered = "layer" in model.dims
    names = ("vp", "vs", "density", *(("thickness", *_QUALITY) if layered else ("water_depth",)))
    held = [name for name in names if name in model]
    stack = surface_earth(model[held], "model96").stacks(_shortest_period(model), "rayleigh")
    if np.isnan(stack).any():
        raise DataError(
            "model96 cannot hold a missing value. Choose a node that has a profile, and depths "
            "at which it is known, as with .dropna('depth')."
        )
    if too_many := stack.shape[1] > _MOST_LAYERS:
        if layered:
            raise DataError(
                f"The programs that read model96 hold {_MOST_LAYERS} layers, but this model has "
                f"{stack.shape[1]:,}. Merge some, or write it as CSV."
            )
        stack = _fewer_layers(stack)
    warn_left_out(model, held, "model96")
    if not layered:
        if too_many or np.any(
            np.diff(model.depth) * np.diff([model[n] for n in held if model[n].ndim]) != 0
        ):
            warn(f"model96 has no gradients, so they are cut into {stack.shape[1]} uniform layers.")
        if (top := model.depth.values[0]) < 0:
            warn(f"model96 starts at its surface, so the depth of {top:g} km becomes 0.")
    rest = np.tile([[0.0], [0], [0], [0], [1], [1]], stack.shape[1])  # a Q of 0 is no attenuation
    for row, name in enumerate(_QUALITY):
        if name in held:
            rest[row] = np.nan_to_num(model[name].values, posinf=0)
    place = [f"{n} {model[n].item():.7g}" for n in ("latitude", "longitude") if n in model.coords]
    header = ("MODEL.01", ", ".join(["Written by xseis", *place, *_datum(model, stack)]), *_HEADER)
    spare = (f"LINE{number:02}" for number in range(8, 12))
    table = [_HEADINGS.split(), *([f"{v:.8g}" for v in row] for row in np.r_[stack, rest].T)]
    widths = [max(map(len, column)) + 2 for column in zip(*table, strict=True)]
    rows = ("".join(map(str.rjust, row, widths)) for row in table)
    write_lines(path, (*header, *spare, *rows))


def _fewer_layers(stack: Array) -> Array:
    """Join the neighbours that differ least, for their thickness and depth, until they fit."""
    while (excess := stack.shape[1] - _MOST_LAYERS) > 0:
        thickness, values = np.maximum(stack[0, :-1], 1e-12), stack[1:, :-1]  # the half-space stays
        contrast = np.abs(np.diff(np.log(np.maximum(values, 1e-9)))).max(axis=0)
        share = (thickness[:-1] + thickness[1:]) / np.cumsum(thickness)[1:]
        cost = np.where((values[1, :-1] == 0) == (values[1, 1:] == 0), contrast * share, np.inf)
        joined = np.zeros(len(thickness) + 1, bool)  # to the layer above
        for pair in np.argsort(cost, kind="stable")[: min(excess, len(cost) // 8)]:
            joined[pair + 1] = not (joined[pair] or joined[pair + 2])
        starts = np.flatnonzero(~joined[:-1])
        total = np.add.reduceat(thickness, starts)
        means = np.add.reduceat(values * thickness, starts, axis=1) / total
        stack = np.c_[np.r_[total[None], means], stack[:, -1]]
    return stack


def _datum(model: xr.Dataset, stack: Array) -> list[str]:
    """Remarks that put the layers, which start at the free surface, where the model had them."""
    datum = datum_of(model)
    elevation = model.elevation.item() if np.isfinite(model.get("elevation", np.nan)) else None
    if datum != GROUND and stack[2, 0] > 0:
        if datum is None or elevation is None:
            top = model.depth.values[0] if "depth" in model.dims else 0
            return remarks(GROUND, -1000 * top) if top < 0 else remarks(datum, elevation)
        datum = GROUND
    return remarks(datum, elevation)


def _shortest_period(model: xr.Dataset) -> float:
    """That of the wave whose quarter wavelength is the profile's finest step."""
    steps = np.diff(model.depth) if "depth" in model.dims else np.zeros(0)
    solid = model.vs.values[model.vs.values > 0] if "vs" in model else np.zeros(0)
    return 4 * steps[steps > 0].min() / solid.min() if steps.any() and solid.size else 1.0


def _declarations(text: Text, lines: list[tuple[int, str]]) -> list[str]:
    starts = []
    ending = itertools.repeat((len(text.lines), ""))
    for (needed, accepted), (number, line) in zip(
        _DECLARATIONS.items(), itertools.chain(lines, ending), strict=False
    ):
        starts.append(line.strip().upper()[:3])
        if starts[-1] not in accepted:
            raise text.error(number, f"only {needed} can be read, but found {line.strip()!r}.")
    return starts


def _is_remark(row: tuple[int, str]) -> bool:
    words = fields(row[1])
    return sum(map(is_finite, words)) < max(3, len(words) / 2)


def _quality(values: Array) -> Array:
    """Q, from a column that holds 1/Q wherever it is below 1; so 0 is no attenuation."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(values < 1, 1 / np.abs(values), values)
