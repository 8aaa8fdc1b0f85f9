"""What counts say about the course of a day, and about how days differ."""

from typing import Any

import numpy as np
import pandas as pd

from netroute.common.arrays import Floats
from netroute.traffic.demand import DAY_TYPES, usual_demand

_HOURS = np.arange(24)
_FEWEST_DAYS = 5
_MOST_SD = 0.3


def with_day_columns(counts: pd.DataFrame) -> pd.DataFrame:
    time = counts["time"].dt
    day = np.array(DAY_TYPES)[np.maximum(time.day_of_week - 4, 0)]
    return counts.assign(date=time.normalize(), day=day, hour=time.hour)


def demand_curves(counts: pd.DataFrame) -> dict[str, list[float]]:
    """Hourly shares of the weekday's peak, each site counting alike.

    Hours without counts keep the usual shape. Without weekdays, the usual height is kept too.
    """
    means = counts.groupby(["site", "day", "hour"])["cars"].mean()
    usual = pd.Series([usual_demand(day)[hour] for _, day, hour in means.index], means.index)
    size = means.groupby("site").transform("sum") / usual.groupby("site").transform("sum")
    shares = (means / size)[size > 0].groupby(["day", "hour"]).mean()
    curves = {day: _filled(own[day], usual_demand(day)) for day, own in shares.groupby("day")}
    peak = curves["weekday"].max() if "weekday" in curves else 1.0
    return {d: np.minimum(curves[d] / peak, 2).round(3).tolist() for d in DAY_TYPES if d in curves}


def variation_of(counts: pd.DataFrame) -> dict[str, float]:
    """The deviation of the city's demand and of a site's, over the weekdays."""
    weekdays = counts[counts["day"] == "weekday"]
    if weekdays["date"].nunique() < _FEWEST_DAYS:
        return {}
    expected = weekdays.groupby(["site", "hour"])["cars"].transform("mean")
    totals = (
        weekdays.assign(expected=expected).groupby(["date", "site"])[["cars", "expected"]].sum()
    )
    swings = (totals["cars"] / totals["expected"])[totals["expected"] > 0]
    city = swings.groupby("date").median()
    found = {"demand_sd": city.std()}
    if weekdays["site"].nunique() > 2:
        found["local_sd"] = swings.sub(city, level="date").std()
    return {name: round(min(float(sd), _MOST_SD), 3) for name, sd in found.items() if sd >= 0}


def site_entries(counts: pd.DataFrame, demand: dict[str, list[float]]) -> list[dict[str, Any]]:
    """The traffic file's sites: those with a position, and their hourly means."""
    entries = []
    for name, own in counts.groupby("site", sort=False):
        place = own[["lat", "lon", "bearing"]].bfill().iloc[0].dropna().astype(float).to_dict()
        if "lat" in place and "lon" in place:
            entries.append({"name": name, **place, **_site_curves(own, demand)})
    return entries


def _site_curves(counts: pd.DataFrame, demand: dict[str, list[float]]) -> dict[str, Any]:
    flows, speeds = {}, {}
    for day, own in counts.groupby("day"):
        by_hour = own.assign(pace=1 / own["speed"]).groupby("hour")
        template = np.array(demand.get(day, usual_demand(day)))
        flows[day] = _filled(by_hour["cars"].mean(), template).round().tolist()
        if len(paces := by_hour["pace"].mean().dropna()):
            speed = np.interp(_HOURS, paces.index, 1 / paces, period=24)
            speeds[day] = np.maximum(speed, 1).round(1).tolist()
    return {"flow": flows} | ({"speed_kph": speeds} if speeds else {})


def _filled(by_hour: pd.Series, template: Floats) -> Floats:
    """The missing hours follow the template, scaled to those that are there."""
    values = template * by_hour.sum() / max(template[by_hour.index].sum(), 1e-9)
    values[by_hour.index] = by_hour
    return np.asarray(values)
