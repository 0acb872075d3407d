"""Which site each pick was read at."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from xseis.core import KM_PER_DEGREE, Array, DataError, whole_turns

from ._records import FOREVER, Bulletin, Code, Site

#: Positions nearer than this, in km, are one site resurveyed; so are sensors this near in height.
_SAME_SITE, _SAME_LEVEL = 0.1, 0.01
_NONLINLOC = re.compile(r"([A-Z0-9]{1,2})_([A-Za-z0-9]{1,8})(?:_([A-Z0-9-]{0,2}))?")
_NOWHERE = (np.nan, np.nan, np.nan)


class Stations(NamedTuple):
    """Each pick's station; each station's position; and the stations that each remark is about."""

    of_pick: Array
    positions: dict[str, tuple[float, float, float]]
    remarks: dict[str, set[str]]


def unique(labels: Iterable[str]) -> list[str]:
    """The labels, with a number after each repeat.

    >>> unique(["A", "B", "A", "A#2"])
    ['A', 'B', 'A#2', 'A#2#2']
    """
    taken: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for label in labels:
        candidate = label
        while candidate in taken:
            repeats[label] += 1
            candidate = f"{label}#{repeats[label] + 1}"
        taken[candidate] = None
    return list(taken)


def seed_code(code: Code) -> Code:
    """The code without what xseis and NonLinLoc add to it.

    >>> seed_code(Code("", "AK_RC01_--#2"))
    Code(network='AK', station='RC01', location='--', channel='')
    """
    station = re.sub(r"#\d+$", "", code.station)
    if not code.network and (parts := _NONLINLOC.fullmatch(station)):
        return Code(parts[1], parts[2], parts[3] or code.location, code.channel)
    return code._replace(station=station)


def name_rows(bulletin: Bulletin, sites: list[Site]) -> None:
    """Give picks that name a row of the station list that row's code."""
    if sites and all(site.code.station.isdecimal() for site in sites) and not sites[0].row:
        return
    if [site.row for site in sites] != list(range(1, len(sites) + 1)):
        raise DataError(
            f"{bulletin.name} names stations by their row in one list. Pass that list alone, "
            "usually stat_ft.dat, as stations=."
        )
    labels = unique(site.code.label for site in sites)
    sites[:] = [
        site._replace(code=Code.parse(label)) for site, label in zip(sites, labels, strict=True)
    ]
    codes = {str(site.row): site.code for site in sites}
    for event in bulletin.events if sites else []:
        event.picks = [
            pick._replace(code=codes.get(pick.code.station, Code("", f"row {pick.code.station}")))
            for pick in event.picks
        ]


def match_stations(codes: Sequence[Code], times: Array, sites: Sequence[Site]) -> Stations:
    """Place each pick. `times` are nanoseconds, or FOREVER for a pick without a date."""
    picks = defaultdict(list)
    for index, code in enumerate(codes):
        picks[code].append(index)
    candidates = _candidates(list(picks), sites)
    remarks: dict[str, set[str]] = defaultdict(set)
    shared = _shared_between_networks(candidates)
    groups: list[tuple[Code, Site | None, Array]] = []
    for code, indices in picks.items():
        own, which = candidates[code], np.array(indices)
        if code in shared:
            remarks["are in several networks, which the stations do not name"].add(code.station)
        if not own or code in shared:
            groups.append((code, None, which))
            continue
        # The sites in force change only where an epoch starts or ends.
        edges = np.unique([edge for site in own for edge in (site.start, site.end)])
        span = np.searchsorted(edges, times[which], side="right")
        for during in (which[span == each] for each in np.unique(span)):
            site, remark = _choose(code, own, int(times[during[0]]))
            groups.append((code, site, during))
            if remark:
                remarks[remark].add(code.label)
    return Stations(*_label(groups, len(codes), remarks), remarks)


def _candidates(codes: list[Code], sites: Sequence[Site]) -> dict[Code, list[Site]]:
    """The sites of each code: as it is spelled or, failing that, as other programs spell it."""
    exact, loose = defaultdict(list), defaultdict(list)
    for site in sites:
        exact[site.code.station].append(site)
        seed = seed_code(site.code)
        for name in {seed.station, seed.network + seed.station}:
            loose[name.upper()].append(site._replace(code=seed))

    def among(found: list[Site], network: str) -> list[Site]:
        named = [site for site in found if site.code.network == network and network]
        return named or [site for site in found if not (network and site.code.network)]

    return {
        code: among(exact[code.station], code.network)
        or among(loose[seed.station.upper()], seed.network)
        or among(exact[seed.network + seed.station], "")
        for code, seed in zip(codes, map(seed_code, codes), strict=True)
    }


def _shared_between_networks(candidates: dict[Code, list[Site]]) -> set[Code]:
    """The codes of different networks that would all be put at one site without a network."""
    users = defaultdict(list)
    for code, sites in candidates.items():
        if code.network and sites and not sites[0].code.network:
            users[sites[0].code.station].append(code)
    several = (codes for codes in users.values() if len({code.network for code in codes}) > 1)
    return {code for codes in several for code in codes}


def _choose(code: Code, sites: list[Site], time: int) -> tuple[Site | None, str]:
    current = [site for site in sites if time == FOREVER or site.start <= time < site.end]
    remark = "" if current else "have picks outside their epochs, placed at their only site"
    found, code = current or sites, seed_code(code)
    found = [site for site in found if site.code.location == code.location] or found
    found = [site for site in found if site.code.channel[:2] == code.channel[:2]] or found
    top = max(found, key=lambda site: (np.nan_to_num(site.elevation, nan=-np.inf), *site[1:3]))
    if any(_apart(top, site) > _SAME_SITE for site in found):
        if not current:
            return None, "have picks outside their epochs, and more than one site"
        if len({site.code.network for site in found}) > 1:
            return None, "are in several networks, which the picks do not name"
        return None, "are listed at different positions"
    if not all(_level(top, site) for site in found):
        remark = "have sensors at several depths; picks that name none are placed at the highest"
    return top, remark


def _apart(one: Site, other: Site) -> float:
    if one[1:3] == other[1:3]:
        return 0
    east = other.longitude + whole_turns(other.longitude, one.longitude) - one.longitude
    north = other.latitude - one.latitude
    return KM_PER_DEGREE * float(np.hypot(east * np.cos(np.radians(one.latitude)), north))


def _level(one: Site, other: Site) -> bool:
    return not abs(one.elevation - other.elevation) > 1000 * _SAME_LEVEL


def _label(
    groups: list[tuple[Code, Site | None, Array]], count: int, remarks: dict[str, set[str]]
) -> tuple[Array, dict[str, tuple[float, float, float]]]:
    """One label a site: the picks' own fullest spelling, numbered if the station has moved."""
    places: dict[str, list[tuple[Site | None, set[str], list[Array]]]] = defaultdict(list)

    def order(group: tuple[Code, Site | None, Array]) -> tuple[object, ...]:
        code, site, _ = group
        return (1, code) if site is None else (0, site.start, -np.nan_to_num(site.elevation), code)

    for code, site, which in sorted(groups, key=order):
        known = places[code.label if site is None else site.code.label]
        same = [place for place in known if _same(place[0], site)]
        if not same:
            known.append((site, set(), []))
        _, names, picks = (same or known)[-1]
        names.add(code.label)
        picks.append(which)
    found = [place for known in places.values() for place in known]
    found.sort(key=lambda place: place[0] is None)
    names_ = [max(sorted(names), key=len) for _, names, _ in found]
    of_pick, positions = np.empty(count, dtype=object), {}
    for (site, _, picks), name, label in zip(found, names_, unique(names_), strict=True):
        of_pick[np.concatenate(picks)] = label
        positions[label] = _NOWHERE if site is None else site[1:4]
        if site is not None and label != name:
            remarks["are further sites of a code that has moved or has several sensors"].add(label)
    return of_pick.astype(str), dict(sorted(positions.items()))


def _same(one: Site | None, other: Site | None) -> bool:
    if one is None or other is None:
        return one is other
    return _apart(one, other) <= _SAME_LEVEL and _level(one, other)
