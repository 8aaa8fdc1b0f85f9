"""Demand curves, day-to-day variation and site curves, estimated from counts."""

from typing import Any

import numpy as np
import pandas as pd

from netroute.common.arrays import Floats
from netroute.traffic.demand import DAY_TYPES, day_types_of, usual_demand

_HOURS = np.arange(24)
_FEWEST_DAYS = 5  # The weekdays needed to estimate day-to-day variation.
_MOST_SD = 0.3  # The largest deviation that `Traffic` accepts.


def with_day_columns(counts: pd.DataFrame) -> pd.DataFrame:
    """Add the columns `date`, `day` (the type of day) and `hour`."""
    time = counts["time"].dt
    day = np.array(DAY_TYPES)[day_types_of(counts["time"])]
    return counts.assign(date=time.normalize(), day=day, hour=time.hour)


def demand_curves(counts: pd.DataFrame) -> dict[str, list[float]]:
    """Estimate hourly shares of the weekday's peak flow by type of day, weighting sites equally.

    Hours without counts follow the default curve. Without any weekday counts, the curves keep the
    default's height.
    """
    means = counts.groupby(["site", "day", "hour"])["cars"].mean()
    usual = pd.Series([usual_demand(day)[hour] for _, day, hour in means.index], means.index)
    site_scale = means.groupby("site").transform("sum") / usual.groupby("site").transform("sum")
    shares = (means / site_scale)[site_scale > 0].groupby(["day", "hour"]).mean()
    curves = {
        day: _fill_missing_hours(of_day[day], usual_demand(day))
        for day, of_day in shares.groupby("day")
    }
    peak = curves["weekday"].max() if "weekday" in curves else 1.0
    return {d: np.minimum(curves[d] / peak, 2).round(3).tolist() for d in DAY_TYPES if d in curves}


def variation_of(counts: pd.DataFrame) -> dict[str, float]:
    """Estimate `demand_sd` and `local_sd` from the weekdays. Omits what the data cannot give."""
    weekdays = counts[counts["day"] == "weekday"]
    if weekdays["date"].nunique() < _FEWEST_DAYS:
        return {}
    expected = weekdays.groupby(["site", "hour"])["cars"].transform("mean")
    totals = (
        weekdays.assign(expected=expected).groupby(["date", "site"])[["cars", "expected"]].sum()
    )
    ratios = (totals["cars"] / totals["expected"])[totals["expected"] > 0]
    city = ratios.groupby("date").median()
    deviations = {"demand_sd": city.std()}
    if weekdays["site"].nunique() > 2:
        deviations["local_sd"] = ratios.sub(city, level="date").std()
    return {name: round(min(float(sd), _MOST_SD), 3) for name, sd in deviations.items() if sd >= 0}


def site_entries(counts: pd.DataFrame, demand: dict[str, list[float]]) -> list[dict[str, Any]]:
    """Make the traffic file's entry, with hourly means, for each site that has a position."""
    entries = []
    for name, rows in counts.groupby("site", sort=False):
        position = rows[["lat", "lon", "bearing"]].bfill().iloc[0].dropna().astype(float).to_dict()
        if "lat" in position and "lon" in position:
            entries.append({"name": name, **position, **_site_curves(rows, demand)})
    return entries


def _site_curves(counts: pd.DataFrame, demand: dict[str, list[float]]) -> dict[str, Any]:
    """Compute one site's hourly flows and (harmonic) mean speeds, by type of day."""
    flows, speeds = {}, {}
    for day, rows in counts.groupby("day"):
        by_hour = rows.assign(pace=1 / rows["speed"]).groupby("hour")
        template = np.array(demand.get(day, usual_demand(day)))
        flows[day] = _fill_missing_hours(by_hour["cars"].mean(), template).round().tolist()
        if len(paces := by_hour["pace"].mean().dropna()):
            speed = np.interp(_HOURS, paces.index, 1 / paces, period=24)
            speeds[day] = np.maximum(speed, 1).round(1).tolist()
    return {"flow": flows} | ({"speed_kph": speeds} if speeds else {})


def _fill_missing_hours(by_hour: pd.Series, template: Floats) -> Floats:
    """Return 24 values. Missing hours follow the template, scaled to fit the known hours."""
    values = template * by_hour.sum() / max(template[by_hour.index].sum(), 1e-9)
    values[by_hour.index] = by_hour
    return np.asarray(values)
