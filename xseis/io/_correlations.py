"""Stacked correlations that other programs made."""

from pathlib import Path

import numpy as np
import xarray as xr

from xseis.core import (
    CORRELATIONS,
    Array,
    CorrelationStatus,
    DataError,
    PathLike,
    Source,
    check,
    origin,
    warn,
)

from ._batch import counted, read_each, some
from ._egf_analysis import read_egf_stack
from ._pairs import identify_stations, path_coordinates
from ._paths import find_files
from ._records import Stack
from ._sac import is_sac, read_sac_stack
from ._text import read_text

_LETTERS = "ZRTNE12"
_COMPONENTS = [first + second for first in "ZRTNE" for second in "ZRTNE"]
#: An offset from the lag axis smaller than this, in samples, is a header's rounding.
_ON_AXIS = 0.01


@origin
def read_correlations(
    source: Source,
    *,
    component: str | None = None,
    zero_lag: str | None = None,
    stations: PathLike | None = None,
) -> xr.Dataset:
    """Read stacked correlations from SAC files, or from the text files of EGFAnalysis.

    Parameters
    ----------
    source
        A path, a glob, a folder or a list. Files that hold no correlation, and faulty ones among
        many, are named in a warning and left out.
    component
        The component, such as "TT", of files whose headers and names give none. By default they
        are taken as "ZZ", with a warning.
    zero_lag
        Where lag 0 is in SAC files whose time starts at 0: at the "start" of a one-sided
        correlation, or in the "middle". By default the start, with a warning.
    stations
        A station table, for the positions that the files lack.

    Returns
    -------
    Correlations over the lags (s) that all files share. Each pair keeps its file's direction: SAC's
    event, or the first line of a text file, is the source, and a wave from it has positive lag.
    `count` is 1 for each stack, because the files do not say how many windows it holds.
    """
    if component is not None:
        check.choice("component", component, _COMPONENTS)
    if zero_lag is not None:
        check.choice("zero_lag", zero_lag, ("start", "middle"))
    files = _without_text_copies(find_files(source))
    stacks = read_each(files, _read_stack, "correlations", skip_faulty=True)
    stacks = _with_component(_between_stations(stacks, stations), component)
    return _assemble(_distinct(_with_zero_lag(stacks, zero_lag)))


def _without_text_copies(files: list[Path]) -> list[Path]:
    listed = set(files)
    originals = {file: file.with_suffix("") for file in files if file.suffix == ".txt"}
    return [
        file for file in files if not (originals.get(file) in listed and is_sac(originals[file]))
    ]


def _read_stack(path: Path) -> Stack:
    return read_sac_stack(path) if is_sac(path) else read_egf_stack(read_text(path))


def _between_stations(stacks: list[Stack], table: PathLike | None) -> list[Stack]:
    stations = identify_stations((end for s in stacks for end in (s.source, s.receiver)), table)
    stacks = [s._replace(source=stations[s.source], receiver=stations[s.receiver]) for s in stacks]
    if alone := [s.path.name for s in stacks if s.source.code == s.receiver.code]:
        if len(alone) == len(stacks):
            raise DataError(f"Only autocorrelations are in {some(alone)}; a pair is needed.")
        warn(f"Left out {counted(len(alone), 'autocorrelation')}: {some(alone)}.")
    return [s for s in stacks if s.source.code != s.receiver.code]


def _with_component(stacks: list[Stack], component: str | None) -> list[Stack]:
    unstated = [stack.path.name for stack in stacks if not stack.component]
    if unstated and component is None:
        warn(
            f"No component is stated for {some(unstated)}; ZZ is assumed. "
            "Confirm or change that with component=."
        )
    return [stack._replace(component=stack.component or component or "ZZ") for stack in stacks]


def _starts_at_zero(stack: Stack) -> bool:
    return abs(stack.start) < stack.step / 2


def _with_zero_lag(stacks: list[Stack], zero_lag: str | None) -> list[Stack]:
    """One-sided stacks stay so among themselves, and are mirrored to stand beside others."""
    names = [stack.path.name for stack in stacks if _starts_at_zero(stack)]
    mirror = zero_lag != "middle" and 0 < len(names) < len(stacks)
    if names and zero_lag is None:
        warn(
            f"Time starts at 0 in {some(names)}; one-sided correlations are assumed. "
            "Confirm that with zero_lag='start', or pass zero_lag='middle'."
        )
    if mirror:
        warn(f"Mirrored {some(names)} about lag 0, because the other files are two-sided.")

    def place(stack: Stack) -> Stack:
        span = (stack.values.size - 1) * stack.step
        if zero_lag == "middle":
            # Of an even number of samples, an FFT's correlation has lag 0 on the later middle one.
            return stack._replace(start=-(stack.values.size // 2) * stack.step)
        if mirror:
            values = _on_axis(stack, stack.step)[1]
            return stack._replace(start=-span, values=np.concatenate([values[:0:-1], values]))
        return stack

    return [place(stack) if _starts_at_zero(stack) else stack for stack in stacks]


def _distinct(stacks: list[Stack]) -> list[Stack]:
    """One stack for each pair and component. A file present twice counts once."""
    kept: dict[tuple[str, str, str], Stack] = {}
    for stack in stacks:
        first = kept.setdefault((stack.source.code, stack.receiver.code, stack.component), stack)
        if first.start != stack.start or not np.array_equal(first.values, stack.values, True):
            raise DataError(
                f"{first.path} and {stack.path} hold different {stack.component} correlations of "
                f"{stack.source.code}-{stack.receiver.code}. Choose one set with a glob."
            )
    pairs = {key[:2] for key in kept}
    if twice := sorted(f"{a}-{b}" for a, b in pairs if a < b and (b, a) in pairs):
        warn(f"Both directions of {some(twice)} are present, and are kept as separate pairs.")
    return [kept[key] for key in sorted(kept)]


def _on_axis(stack: Stack, step: float) -> tuple[int, Array]:
    """The first lag in whole steps, and the values at whole steps."""
    first = round(stack.start / step)
    offset = stack.start / step - first
    if abs(offset) <= _ON_AXIS:
        return first, stack.values
    from scipy import ndimage

    return first, ndimage.shift(stack.values, offset, order=5, mode="mirror")


def _common_lags(stacks: list[Stack]) -> tuple[Array, list[Array]]:
    step = stacks[0].step
    for stack in stacks:
        if abs(stack.step - step) * stack.values.size > _ON_AXIS * step:
            raise DataError(
                f"{stacks[0].path} is sampled every {step:.9g} s, but {stack.path} every "
                f"{stack.step:.9g} s. Read each sampling rate on its own."
            )
        if not -stack.values.size < round(stack.start / step) <= 0:
            raise DataError(
                f"The lags of {stack.path} start at {stack.start:g} s and do not include 0. "
                "Set its header b to the first lag."
            )
    placed = [_on_axis(stack, step) for stack in stacks]
    start = max(first for first, _ in placed)
    stop = min(first + values.size for first, values in placed)
    lag = np.round(np.arange(start, stop) * step, 12)
    if any(values.size > lag.size for _, values in placed):
        shortest = min(stacks, key=lambda stack: stack.values.size).path
        warn(
            f"The files' lags differ, and are cut to the shared {lag[0]:g} to {lag[-1]:g} s. "
            f"The shortest is {shortest}."
        )
    return lag, [values[start - first : stop - first] for first, values in placed]


def _assemble(stacks: list[Stack]) -> xr.Dataset:
    lag, traces = _common_lags(stacks)
    pairs = {(stack.source.code, stack.receiver.code): stack for stack in stacks}
    rows = {pair: row for row, pair in enumerate(pairs)}
    components = sorted({s.component for s in stacks}, key=lambda c: list(map(_LETTERS.find, c)))
    shape = (len(pairs), len(components))
    precision = np.result_type(np.float32, *{trace.dtype for trace in traces})
    correlation = np.full((*shape, lag.size), np.nan, dtype=precision)
    status = np.full(shape, CorrelationStatus.MISSING_COMPONENT, dtype=np.int8)
    empty = []
    for stack, trace in zip(stacks, traces, strict=True):
        cell = rows[stack.source.code, stack.receiver.code], components.index(stack.component)
        if np.isfinite(trace).all() and trace.any():
            correlation[cell], status[cell] = trace, CorrelationStatus.OK
        else:
            status[cell] = CorrelationStatus.NO_COMMON_WINDOWS
            empty.append(stack.path.name)
    if empty:
        warn(f"Marked as missing, for being all zero or not finite: {some(empty)}.")
    geometry = zip(*((s.source, s.receiver, s.distance) for s in pairs.values()), strict=True)
    count = (status == CorrelationStatus.OK).astype(np.int32)
    return CORRELATIONS.build(
        {
            "correlation": correlation,
            "count": (("pair", "component"), count, {"comment": "each file counts as one"}),
            "status": status,
        },
        {**path_coordinates(*geometry), "component": components, "lag": lag},
    )
