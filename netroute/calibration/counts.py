"""Fits the traffic model to detector counts."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netroute.calibration.count_profiles import (
    demand_curves,
    site_entries,
    variation_of,
    with_day_columns,
)
from netroute.calibration.speed_curves import (
    Observations,
    SiteFit,
    bpr_curve,
    fit_bpr,
    fit_diagram,
    fit_queue,
    queue_curve,
)
from netroute.common.errors import InputError, check_choice, warn
from netroute.common.progress import stage
from netroute.inputs.counts import read_counts
from netroute.inputs.reader import TableSource
from netroute.traffic.parameters import ROAD_CLASS_DEFAULTS
from netroute.traffic.queueing import MODELS, Queue

_HELD_OUT_SHARE = 0.3
_FEWEST_SPEEDS = 12
_USUAL_LANES = 2
# Detectors stand on main roads. Their load is taken for this class's, and the others' scaled to it.
_COUNTED_CLASS = "secondary"
_MOST_PEAK_LOAD = 0.95
_RIVALS = ("queueing", "bpr", "constant")


class CountFit(NamedTuple):
    summary: dict[str, Any]
    settings: dict[str, Any]  # The arguments of `Traffic`.
    observed: pd.DataFrame  # Speed and flow relative to the fitted ones.
    queue: Queue | None


def fit_counts(
    counts: TableSource,
    columns: Mapping[str, str],
    hold_out_from: str | datetime.date | None,
    model: str,
) -> CountFit:
    """Read a table of counts, and fit whatever its columns allow."""
    check_choice("model", model, MODELS)
    first_held_out = None if hold_out_from is None else _date(hold_out_from)
    with stage("Reading the counts"):
        table, label = read_counts(counts, columns)
    if not table["flow"].any():
        raise InputError(f"{label} has no row with a flow above 0.")
    table = table.assign(cars=table["flow"] + table["trucks"].fillna(0))
    name = "a table" if isinstance(counts, pd.DataFrame) else Path(counts).name
    summary = {"rows": len(table), "sites": table["site"].nunique(), "held_out_from": None}
    summary |= {"held_out_mae_kph": dict.fromkeys(_RIVALS)}
    with stage("Fitting"):
        if table["time"].isna().all():
            return _without_times(table, label, model, summary, {"calibrated_on": name})
        fitted, held_out = _split(with_day_columns(table), first_held_out, label)
        return _with_times(fitted, held_out, model, summary, {"calibrated_on": name})


def _date(given: str | datetime.date) -> pd.Timestamp:
    try:
        return pd.Timestamp(datetime.date.fromisoformat(str(given)[:10]))
    except ValueError:
        raise InputError(
            f"The first held-out day must be like 2023-03-22, not {given!r}."
        ) from None


def _split(
    table: pd.DataFrame, first: pd.Timestamp | None, label: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    days = pd.DatetimeIndex(table["date"].unique()).sort_values()
    if first is None:
        count = round(_HELD_OUT_SHARE * len(days)) if table["speed"].notna().any() else 0
        held_out = table["date"].isin(days[len(days) - count :])
    elif days[0] < first <= days[-1]:
        held_out = table["date"] >= first
    else:
        raise InputError(
            f"{label} runs from {days[0].date()} to {days[-1].date()}. Holding out the days from "
            f"{first.date()} leaves none to fit on, or none to test on."
        )
    return table[~held_out], table[held_out]


def _with_times(
    table: pd.DataFrame,
    held_out: pd.DataFrame,
    model: str,
    summary: dict[str, Any],
    settings: dict[str, Any],
) -> CountFit:
    demand, timed = demand_curves(table), table.dropna(subset="speed").groupby("site")
    sites = {name: _observations(own) for name, own in timed if len(own) >= _FEWEST_SPEEDS}
    queue, observed = None, table[:0]
    if sites:
        queue, fits = fit_queue(list(sites.values()), model)
        by_site = dict(zip(sites, fits, strict=True))
        settings |= _queue_settings(queue, _peak_load(table, by_site))
        observed = pd.concat(_relative(*pair) for pair in zip(sites.values(), fits, strict=True))
        if len(tested := held_out[held_out["site"].isin(sites)].dropna(subset="speed")):
            summary["held_out_from"] = str(held_out["date"].min().date())
            summary["held_out_mae_kph"] = _errors(tested, sites, queue, by_site)
    elif len(timed):
        warn(f"No site has {_FEWEST_SPEEDS} speeds to fit on, so only the demand was fitted.")
    settings |= {
        "demand": demand,
        "variation": variation_of(table),
        "sites": site_entries(table, demand),
    }
    summary |= {"fitted_days": table["date"].nunique(), "held_out_days": held_out["date"].nunique()}
    summary |= {"sites_with_speeds": len(sites), "sites_with_positions": len(settings["sites"])}
    return CountFit(summary, {k: v for k, v in settings.items() if v}, observed, queue)


def _without_times(
    table: pd.DataFrame, label: str, model: str, summary: dict[str, Any], settings: dict[str, Any]
) -> CountFit:
    """Density is flow over speed, and tells the two branches apart."""
    if len(timed := table.dropna(subset="speed")) < _FEWEST_SPEEDS:
        raise InputError(
            f"{label} has no time column, and too few speeds to fit a curve on. Name the column "
            "with --column time=HEADER, or date=HEADER and hour=HEADER."
        )
    warn(f"{label} has no time column. Only the speed curve was fitted, and no days were held out.")
    site = _observations(timed)
    density = timed["cars"].to_numpy() / timed["lanes"].fillna(1).to_numpy() / site.speed
    diagram = fit_diagram(density, site.speed, model, site.lanes if timed["lanes"].any() else None)
    summary |= {
        "lanes": diagram.queue.servers,
        "free_kph": round(diagram.free_kph, 1),
        "fitted_mae_kph": round(float(np.abs(diagram.speed(density) - site.speed).mean()), 3),
    }
    rho, share = density / diagram.jam_density, site.speed / diagram.free_kph
    observed = pd.DataFrame({"rho": rho, "share": share})
    return CountFit(
        summary, settings | _queue_settings(diagram.queue, None), observed, diagram.queue
    )


def _observations(rows: pd.DataFrame) -> Observations:
    lanes = rows["lanes"].dropna()
    count = round(lanes.median()) if len(lanes) else _USUAL_LANES
    return Observations(rows["cars"].to_numpy(), rows["speed"].to_numpy(), count)


def _relative(site: Observations, fit: SiteFit) -> pd.DataFrame:
    return pd.DataFrame({"load": site.flow / fit.capacity, "share": site.speed / fit.free_kph})


def _peak_load(table: pd.DataFrame, fits: dict[str, SiteFit]) -> float:
    """That of the median site, in the busiest hour of its usual day."""
    peaks = table.groupby(["site", "day", "hour"])["cars"].mean().groupby("site").max()
    return float(np.median([peaks[name] / fit.capacity for name, fit in fits.items()]))


def _queue_settings(queue: Queue, peak_load: float | None) -> dict[str, Any]:
    classes = {"all": {"arrival": round(queue.arrival, 3), "service": round(queue.service, 3)}}
    for name, usual in ROAD_CLASS_DEFAULTS.items() if peak_load else ():
        load = usual.peak_load * (peak_load or 0) / ROAD_CLASS_DEFAULTS[_COUNTED_CLASS].peak_load
        classes[name] = {"peak_load": round(min(load, _MOST_PEAK_LOAD), 3)}
    rate = {"service_rate": queue.service_rate, "decline": round(queue.decline, 3)}
    return {"model": queue.model, **(rate if rate["decline"] else {}), "classes": classes}


def _errors(
    tested: pd.DataFrame, sites: dict[str, Observations], queue: Queue, fits: dict[str, SiteFit]
) -> dict[str, float]:
    power, bpr_fits = fit_bpr(list(sites.values()))
    rivals, totals = dict(zip(sites, bpr_fits, strict=True)), np.zeros(len(_RIVALS))
    for name, rows in tested.groupby("site"):
        flow, lanes, ours, theirs = (
            rows["cars"].to_numpy(),
            sites[name].lanes,
            fits[name],
            rivals[name],
        )
        guesses = (
            ours.free_kph * queue_curve(queue, flow / ours.capacity, lanes),
            theirs.free_kph * bpr_curve(power, flow / theirs.capacity, lanes),
            np.median(sites[name].speed),
        )
        totals += [np.abs(guess - rows["speed"]).sum() for guess in guesses]
    return dict(zip(_RIVALS, (totals / len(tested)).round(3).tolist(), strict=True))
