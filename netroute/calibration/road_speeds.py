"""Matches a table of speeds by road to a map, and sets aside what cannot be right."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array

from netroute.calibration.link_matching import LinkMatcher
from netroute.common.arrays import Floats
from netroute.common.errors import InputError
from netroute.common.progress import stage
from netroute.inputs.speeds import ANY, Link, SpeedTable
from netroute.network.roads import Roads
from netroute.network.segments import segments_of
from netroute.traffic.demand import DAY_TYPES
from netroute.traffic.road_speeds import RoadSpeeds, SpeedTables

_SLOWEST_KPH = 1.0
# No hour's mean lies further above the limit than by the greater of these, in km/h and as a share.
_OVER_KPH, _OVER_SHARE = 50.0, 0.6


class SpeedFit(NamedTuple):
    """What `calibrate` makes of speeds by road."""

    summary: dict[str, Any]
    settings: dict[str, Any]
    observed: pd.DataFrame  # The mean km/h of the matched roads, by hour and type of day.


def fit_speeds(table: SpeedTable, roads: Roads) -> SpeedFit:
    matches, segments = _match_all(table.links, roads), segments_of(roads)
    limit_of_segment = roads.edges.limit_kph[segments.edge]
    limits = np.array([limit_of_segment[own].max(initial=0) for own in matches])
    values, set_aside = _screen(table.values, limits)
    if values.empty:
        reasons = "; ".join(f"{count:,}: {reason}" for reason, count in set_aside.items())
        raise InputError(
            f"No row of {table.label} gives a speed to a road of this map ({reasons}). The table "
            "may be of another area, or made on a map of another date."
        )
    paces = _mean_paces(values, len(matches))
    used = np.flatnonzero(np.isfinite(paces).any(axis=(1, 2))).tolist()
    own, rows, by_row = _by_segment({link: matches[link] for link in used}, paces)
    speeds = RoadSpeeds.of(
        SpeedTables(segments.ends[own], rows, limit_of_segment[own], 3.6 / by_row)
    )
    summary = {
        "rows": table.rows,
        "roads": len(matches),
        "matched_roads": len(used),
        "matched_m": round(float(segments.metres[own].sum()), 1),
        "matched_share": round(float(segments.metres[own].sum() / segments.metres.sum()), 4),
        "days": list(speeds.roads),
        "set_aside": set_aside,
        "held_out_from": None,
    }
    metres = np.bincount(rows, segments.metres[own])[:, None, None] * np.isfinite(by_row)
    kph = 3.6 * metres.sum(axis=0) / np.maximum(np.nansum(metres * by_row, axis=0), 1e-9)
    observed = pd.DataFrame(np.where(kph > 0, kph, np.nan).T, columns=DAY_TYPES)[list(speeds.roads)]
    return SpeedFit(summary, {"day": next(iter(speeds.roads)), "speeds": speeds}, observed)


def _match_all(links: list[Link], roads: Roads) -> list[list[int]]:
    with stage(f"Matching {len(links):,} roads to the map") as report:
        matcher, matches = LinkMatcher(roads), []
        for number, link in enumerate(links):
            matches.append(matcher.match(link))
            if not number % 500:
                report(number / len(links), "")
        return matches


def _screen(values: pd.DataFrame, limits: Floats) -> tuple[pd.DataFrame, dict[str, int]]:
    """Return the speeds to use, and the counts of the others by reason. A limit of 0 is no road."""
    kph, limit = values["kph"].to_numpy(), limits[values["link"]]
    highest = limit + np.maximum(_OVER_KPH, _OVER_SHARE * limit)
    faults = {
        "no road of the map runs there in that direction": limit == 0,
        "no speed": np.isnan(kph),
        "a speed of 0 or less; to close a road, use an edit": kph <= 0,
        f"slower than {_SLOWEST_KPH:g} km/h": kph < _SLOWEST_KPH,
        "far above the road's limit": kph > highest,
    }
    reason = np.select(list(faults.values()), range(len(faults)), len(faults))
    counts = zip(faults, np.bincount(reason, minlength=len(faults)).tolist(), strict=False)
    return values[reason == len(faults)], {name: count for name, count in counts if count}


def _mean_paces(values: pd.DataFrame, links: int) -> Floats:
    """Average the paces by link, type of day and hour. A row for any of those only fills gaps."""
    paces = np.full((links, len(DAY_TYPES) + 1, 24 + 1), np.nan)  # The last of each is for ANY.
    means = (3.6 / values.set_index(["link", "day", "hour"])["kph"]).groupby(level=[0, 1, 2]).mean()
    paces[tuple(np.array(means.index.tolist()).T)] = means
    exact = paces[:, :ANY, :ANY]
    for general in (paces[:, ANY:, :ANY], paces[:, :ANY, ANY:], paces[:, ANY:, ANY:]):
        exact = np.where(np.isnan(exact), general, exact)
    return exact


def _by_segment(matches: dict[int, list[int]], paces: Floats) -> tuple[list[int], Any, Floats]:
    """Return the measured segments, the row of each, and the rows: the mean paces of its links."""
    links_of = defaultdict(list)
    for link, segments in matches.items():
        for segment in segments:
            links_of[segment].append(link)
    rows: dict[tuple[int, ...], int] = {}
    row_of = np.array([rows.setdefault(tuple(own), len(rows)) for own in links_of.values()])
    pairs = np.array([(row, link) for own, row in rows.items() for link in own]).T
    members = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (len(rows), len(paces)))
    flat = paces.reshape(len(paces), -1)
    sums, counts = members @ np.nan_to_num(flat), members @ np.isfinite(flat)
    return (
        list(links_of),
        row_of,
        (sums / np.where(counts, counts, np.nan)).reshape(-1, *paces.shape[1:]),
    )
