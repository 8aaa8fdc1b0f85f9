"""Learns a city's traffic from measured trips, and tests it on trips that were held out."""

from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netroute.calibration import screening
from netroute.calibration.city_factors import CityFactors, Measurements
from netroute.calibration.hold_out import HELD_OUT_SHARE, check_hold_out
from netroute.calibration.spread import fit_own_scatter
from netroute.calibration.trip_paths import TripPaths, find_trip_paths, seconds_by_edge
from netroute.common.arrays import Flags, Floats, Ints, select_rows
from netroute.common.errors import InputError
from netroute.common.progress import stage
from netroute.network.roads import Roads
from netroute.planning.trip_times import predict_trips, score_predictions
from netroute.routing.trips import SnappedTrips, snap_trips
from netroute.traffic.settings import Traffic
from netroute.traffic.surroundings import find_centre

_FEWEST_TRIPS = 20
_SAMPLE = 3000  # So many trips give an error or a total to about half a percent.
_FOLDS = 4
_CITYWIDE_SHARE = 0.04  # Of a trip's time: the deviation between days, which the model adds.
_TRIPS_WORTH_THE_PRIOR = 50
_MOST_LEVEL_CHANGE = 0.04  # More would come from unnoticed halts, which the fit rightly ignores.


class TripFit(NamedTuple):
    """The result of learning from trips."""

    summary: dict[str, Any]
    traffic: Traffic
    tested: pd.DataFrame  # The held-out trips, with what was predicted without them.


class _Trips(NamedTuple):
    """Usable trips. All three parts have a row for each."""

    table: pd.DataFrame
    snapped: SnappedTrips
    paths: TripPaths

    def select(self, chosen: Ints | Flags) -> "_Trips":
        rows = np.arange(len(self.table))[chosen]
        table = self.table.iloc[rows].reset_index(drop=True)
        snapped = select_rows(self.snapped, rows)._replace(rows=np.arange(len(rows)))
        return _Trips(table, snapped, select_rows(self.paths, rows))

    def sample_whole(self) -> "_Trips":
        """Return at most _SAMPLE of the trips that are no stretches."""
        whole = np.flatnonzero(~self.table["is_stretch"])
        return self.select(np.sort(np.random.default_rng(0).permutation(whole)[:_SAMPLE]))


def fit_trips(
    table: pd.DataFrame,
    roads: Roads,
    default: Traffic,
    first_held_out: pd.Timestamp | None,
    set_aside: Counter[str],
) -> TripFit:
    """Learn from the trips before `first_held_out`, and test on the others.

    Without that date the test is made on the last days, and the result then learns from all.
    """
    default = replace(default, centre=tuple(np.round(find_centre(roads), 5)))
    trips = _screen(table, roads, default, set_aside)
    is_held_out, first_day = _choose_held_out(trips.table, first_held_out)
    before_test = trips.select(~is_held_out)
    _check_enough(before_test.table if first_held_out else trips.table, set_aside)
    tested_traffic = _learn(before_test, roads, default, set_aside if first_held_out else Counter())
    tested = trips.select(is_held_out).sample_whole()
    before, after = (predict_trips(roads, t, tested.snapped) for t in (default, tested_traffic))
    traffic = tested_traffic if first_held_out else _learn(trips, roads, default, set_aside)
    summary = {
        "trips": traffic.learnt["trips"],
        "set_aside": dict(+set_aside),
        "held_out_from": first_day and str(first_day.date()),
        "before": score_predictions(before, tested.table["duration_s"]),
        "after": score_predictions(after, tested.table["duration_s"]),
    }
    return TripFit(summary, traffic, tested.table[["start", "duration_s"]].join(after))


def _screen(table: pd.DataFrame, roads: Roads, default: Traffic, set_aside: Counter[str]) -> _Trips:
    table = table[screening.drop(table, screening.find_record_faults(table), set_aside)]
    _check_enough(table, set_aside)
    snapped = snap_trips(roads, table)
    on_roads = screening.drop(table, screening.find_map_faults(table, snapped), set_aside)
    table, snapped = table[on_roads], select_rows(snapped, np.flatnonzero(on_roads[snapped.rows]))
    _check_enough(table, set_aside)
    paths = find_trip_paths(roads, default, snapped)
    faults = screening.find_path_faults(table, paths.metres.sum(axis=1))
    trips = _Trips(table, snapped, paths).select(screening.drop(table, faults, set_aside))
    _check_enough(trips.table, set_aside)
    return trips


def _check_enough(table: pd.DataFrame, set_aside: Counter[str]) -> None:
    if (count := int((~table["is_stretch"]).sum())) < _FEWEST_TRIPS:
        reasons = f" Set aside: {screening.describe(set_aside)}." if +set_aside else ""
        raise InputError(f"Learning needs {_FEWEST_TRIPS} trips, and there are {count}.{reasons}")


def _choose_held_out(
    table: pd.DataFrame, first: pd.Timestamp | None
) -> tuple[Flags, pd.Timestamp | None]:
    """Flag the trips to test on, and return their first day.

    If no day parts the trips about evenly, drives are picked from all days, and the day is None.
    """
    dates = table["start"].dt.normalize()
    if first is not None:
        check_hold_out(first, dates.min(), dates.max(), "The table of trips")
        return (dates >= first).to_numpy(), first
    from_then_on = dates.value_counts(normalize=True).sort_index()[::-1].cumsum()
    first = (from_then_on - HELD_OUT_SHARE).abs().idxmin()
    if HELD_OUT_SHARE / 3 <= from_then_on[first] <= 2 * HELD_OUT_SHARE:
        return (dates >= first).to_numpy(), first
    return _fold_of(table) == 0, None


def _fold_of(table: pd.DataFrame) -> Ints:
    """Deal the drives out to _FOLDS folds in the order of time, each with its stretches."""
    starts = table.groupby("drive")["start"].min().rank(method="first")
    return np.asarray(table["drive"].map(starts).to_numpy() % _FOLDS, np.int64)


def _learn(trips: _Trips, roads: Roads, default: Traffic, set_aside: Counter[str]) -> Traffic:
    table = trips.table
    seconds, is_stretch = table["duration_s"].to_numpy(), table["is_stretch"].to_numpy()
    measured = Measurements(seconds, pd.factorize(table["start"].dt.normalize())[0], is_stretch)
    with stage(f"Learning from {(~is_stretch).sum():,} trips"):
        model = CityFactors(roads, default, trips.paths, measured)
        first_guess = model.predict(model.fit(np.arange(len(table))))
        outliers = screening.find_outliers(seconds, first_guess, default.day_variation)
        kept = screening.drop(table, outliers, set_aside)
        scores = model.fit(np.flatnonzero(kept))
        scatter = _fit_scatter(model, table, kept, default)
    whole = kept & ~is_stretch
    traffic = replace(model.to_traffic(scores, int(whole.sum())), variation=scatter)
    predicted = model.predict(scores)[whole]
    trust = whole.sum() / (whole.sum() + _TRIPS_WORTH_THE_PRIOR)
    level = trust * np.log(seconds[whole].sum() / predicted.sum())
    level = np.clip(level, -_MOST_LEVEL_CHANGE, _MOST_LEVEL_CHANGE)
    return _set_level(traffic, roads, trips.select(whole).sample_whole(), float(np.exp(level)))


def _fit_scatter(
    model: CityFactors, table: pd.DataFrame, kept: Flags, default: Traffic
) -> dict[str, float]:
    """Fit the legs' own scatter to cross-validated errors, as fitted trips err too little."""
    folds, predicted = _fold_of(table), np.full(len(table), np.nan)
    whole = kept & ~table["is_stretch"].to_numpy()
    for fold in range(_FOLDS):
        if np.isfinite(predicted).sum() < _SAMPLE:
            scores = model.fit(np.flatnonzero(kept & (folds != fold)))
            predicted = np.where(whole & (folds == fold), model.predict(scores), predicted)
    known, seconds = np.isfinite(predicted), table["duration_s"].to_numpy()
    return fit_own_scatter(predicted[known], seconds[known], default.day_variation, _CITYWIDE_SHARE)


def _set_level(traffic: Traffic, roads: Roads, sample: _Trips, level: float) -> Traffic:
    """Scale the hours' factors, so that times are `level` x those on the paths that were fitted.

    In the learnt traffic a trip finds a path that seems quicker than the fitted one, which would
    make all times too short.
    """
    fitted_driving, fitted_delays = _total_times(roads, traffic, sample.paths)
    driving, delays = _total_times(roads, traffic, find_trip_paths(roads, traffic, sample.snapped))
    factor = (level * (fitted_driving + fitted_delays) - delays) / driving
    hours = {day: (factor * np.array(c)).round(3) for day, c in traffic.learnt["hours"].items()}
    return replace(traffic, learnt={**traffic.learnt, "hours": hours})


def _total_times(roads: Roads, traffic: Traffic, paths: TripPaths) -> tuple[float, float]:
    """Return the seconds that all trips spend along the roads, and those in delays."""
    delays: Floats = paths.delay_counts @ np.array(traffic.all_delays)
    return float(seconds_by_edge(roads, traffic, paths).sum()), float(delays.sum())
