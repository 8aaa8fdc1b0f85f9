"""Cuts a GPS log into trips: whole drives between halts, and short stretches of each drive.

A drive shows what a leg takes from door to door. Its stretches show where the time went.
"""

from collections import Counter

import numpy as np
import pandas as pd

from netroute.common.arrays import Flags, Floats, Ints
from netroute.common.geo import great_circle, plane_scale

# A vehicle that stays within so many metres for so long has halted. No red light is as long.
_HALT_M, _HALT_S = 50.0, 180.0
_LONGEST_GAP_S = 300.0  # A longer silence may hide a halt.
_JUMP_M_PER_S = 55.0
_JITTER_M = 30.0  # A shorter step shows neither a speed nor a bearing.
_STEP_S = 10  # Denser fixes add jitter to a drive's length, and nothing else.
_STRETCH_S = 90.0


def cut_into_trips(fixes: pd.DataFrame, set_aside: Counter[str]) -> pd.DataFrame:
    """Return a table of trips, with the `drive` of each and whether it `is_stretch`.

    The fixes that are left out are counted in `set_aside`.
    """
    fixes = _clean(fixes, set_aside)
    seconds, points = _timeline(fixes), fixes[["lon", "lat"]].to_numpy()
    moves = ~_find_halts(seconds, points) & (np.diff(seconds) <= _LONGEST_GAP_S)
    firsts, lasts = np.flatnonzero(np.diff(moves, prepend=False, append=False)).reshape(-1, 2).T
    set_aside["fixes at a halt"] += len(fixes) - int((lasts - firsts + 1).sum())
    drive = np.searchsorted(firsts, np.arange(len(fixes)), "right") - 1
    bearings = _find_bearings(points, moves)
    # A stretch runs between fixes that have a bearing, which puts them on the right side of a road.
    cuts = np.flatnonzero(np.isfinite(bearings))
    cuts = cuts[np.unique(seconds[cuts] // _STRETCH_S, return_index=True)[1]]
    in_one_drive = drive[cuts[:-1]] == drive[cuts[1:]]
    starts = np.append(firsts, cuts[:-1][in_one_drive])
    ends = np.append(lasts, cuts[1:][in_one_drive])
    odometer = np.append(0, np.cumsum(great_circle(points[:-1], points[1:])))
    trips = {
        "start": fixes["time"].to_numpy()[starts],
        "duration_s": seconds[ends] - seconds[starts],
        "distance_m": odometer[ends] - odometer[starts],
        "drive": drive[starts],
        "is_stretch": np.arange(len(starts)) >= len(firsts),
    }
    for end, at in (("from", starts), ("to", ends)):
        trips |= {f"{end}_lon": points[at, 0], f"{end}_lat": points[at, 1]}
        trips[f"{end}_bearing"] = bearings[at]
    return pd.DataFrame(trips)


def _clean(fixes: pd.DataFrame, set_aside: Counter[str]) -> pd.DataFrame:
    """Sort the fixes, thin them, and drop the incomplete ones and those that jump off the track."""
    complete = fixes.dropna().sort_values(["track", "instant"], kind="stable")
    steps = complete.assign(time=complete["instant"].dt.floor(f"{_STEP_S}s"))
    thinned = complete[~steps.duplicated(["track", "time"])]
    points = thinned[["lon", "lat"]].to_numpy()
    reach = _JITTER_M + _JUMP_M_PER_S * np.diff(_timeline(thinned))
    jumps = np.flatnonzero(great_circle(points[:-1], points[1:]) > reach)
    strays = np.intersect1d(jumps, jumps + 1)
    set_aside["fixes with an empty cell"] += len(fixes) - len(complete)
    set_aside["fixes that jump"] += len(strays)
    return thinned.drop(thinned.index[strays])


def _timeline(fixes: pd.DataFrame) -> Floats:
    """Return rising seconds for sorted fixes, with a gap that no drive spans between two tracks."""
    steps = fixes.groupby("track")["instant"].diff().dt.total_seconds()
    return np.asarray(steps.fillna(2 * _LONGEST_GAP_S).cumsum().to_numpy())


def _find_halts(seconds: Floats, points: Floats) -> Flags:
    """Tell for each step from one fix to the next whether it is part of a halt."""
    later: Ints = np.searchsorted(seconds, seconds + _HALT_S).clip(max=len(seconds) - 1)
    is_long = (seconds[later] - seconds >= _HALT_S) & (
        seconds[later] - seconds <= 2 * _LONGEST_GAP_S
    )
    stays = is_long & (great_circle(points, points[later]) < _HALT_M)
    until = np.maximum.accumulate(np.where(stays, later, 0))
    return np.asarray((until > np.arange(len(seconds)))[:-1])


def _find_bearings(points: Floats, moves: Flags) -> Floats:
    """Return each fix's bearing in degrees, or NaN unless the vehicle is clearly under way."""
    bearings, across = np.full(len(points), np.nan), points[2:] - points[:-2]
    if len(across):
        east, north = (across * plane_scale(np.median(points, axis=0, keepdims=True))).T
        is_clear = moves[:-1] & moves[1:] & (np.hypot(east, north) > 2 * _JITTER_M)
        bearings[1:-1] = np.where(is_clear, np.degrees(np.arctan2(east, north)) % 360, np.nan)
    return bearings
