"""Fits the traffic model to detector counts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from netroute.calibration.count_profiles import (
    demand_curves,
    site_entries,
    variation_of,
    with_day_columns,
)
from netroute.calibration.hold_out import HELD_OUT_SHARE, check_hold_out
from netroute.calibration.speed_curves import (
    Observations,
    SiteFit,
    bpr_curve,
    fit_bpr,
    fit_diagram,
    fit_queue,
    queue_curve,
)
from netroute.common.errors import InputError, warn
from netroute.common.progress import stage
from netroute.inputs.counts import read_counts
from netroute.inputs.reader import TableSource
from netroute.traffic.parameters import ROAD_CLASS_DEFAULTS
from netroute.traffic.queueing import Queue

_FEWEST_SPEEDS = 12  # The speeds needed to fit a curve.
_USUAL_LANES = 2  # Assumed where the table gives none.
# Detectors stand on main roads, so the fitted peak load is assigned to this class. The other
# classes' peak loads are scaled in proportion.
_COUNTED_CLASS = "secondary"
_MOST_PEAK_LOAD = 0.95  # A cap on the scaled peak loads.
_COMPARED_MODELS = ("queueing", "bpr", "constant")


class CountFit(NamedTuple):
    """The result of fitting the traffic model to counts."""

    summary: dict[str, Any]  # The sizes of the data, and the errors of the fit.
    settings: dict[str, Any]  # The arguments of `Traffic`.
    # For plots: `share` (speed over free speed), and `load` (flow over capacity) or `rho` (density
    # over jam density).
    observed: pd.DataFrame
    queue: Queue | None  # None if no speed curve was fitted.


def fit_counts(
    counts: TableSource,
    columns: Mapping[str, str],
    first_held_out: pd.Timestamp | None,
    model: str,
    zone: ZoneInfo | None,
) -> CountFit:
    """Read a table of counts, and fit whatever its columns allow."""
    with stage("Reading the counts"):
        table, label = read_counts(counts, columns, zone)
    if not table["flow"].any():
        raise InputError(f"{label} has no row with a flow above 0.")
    table = table.assign(cars=table["flow"] + table["trucks"].fillna(0))
    name = "a table" if isinstance(counts, pd.DataFrame) else Path(counts).name
    summary = {"rows": len(table), "sites": table["site"].nunique(), "held_out_from": None}
    summary |= {"held_out_mae_kph": dict.fromkeys(_COMPARED_MODELS)}
    with stage("Fitting"):
        if table["time"].isna().all():
            return _fit_without_times(table, label, model, summary, {"calibrated_on": name})
        fitted, held_out = _split_days(with_day_columns(table), first_held_out, label)
        return _fit_with_times(fitted, held_out, model, summary, {"calibrated_on": name})


def _split_days(
    table: pd.DataFrame, first: pd.Timestamp | None, label: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Split the rows into those to fit on and those held out, from the day `first` on.

    Without `first`, the last days are held out, provided that the table has speeds to test on.
    """
    days = pd.DatetimeIndex(table["date"].unique()).sort_values()
    if first is None:
        count = round(HELD_OUT_SHARE * len(days)) if table["speed"].notna().any() else 0
        held_out = table["date"].isin(days[len(days) - count :])
    else:
        check_hold_out(first, days[0], days[-1], label)
        held_out = table["date"] >= first
    return table[~held_out], table[held_out]


def _fit_with_times(
    table: pd.DataFrame,
    held_out: pd.DataFrame,
    model: str,
    summary: dict[str, Any],
    settings: dict[str, Any],
) -> CountFit:
    """Fit demand, variation and site curves, and the queue if any site has enough speeds."""
    demand, with_speeds = demand_curves(table), table.dropna(subset="speed").groupby("site")
    sites = {name: _observations(rows) for name, rows in with_speeds if len(rows) >= _FEWEST_SPEEDS}
    queue, observed = None, table[:0]
    if sites:
        queue, fits = fit_queue(list(sites.values()), model)
        by_site = dict(zip(sites, fits, strict=True))
        settings |= _queue_settings(queue, _peak_load(table, by_site))
        observed = pd.concat(
            _normalise_observations(*pair) for pair in zip(sites.values(), fits, strict=True)
        )
        if len(tested := held_out[held_out["site"].isin(sites)].dropna(subset="speed")):
            summary["held_out_from"] = str(held_out["date"].min().date())
            summary["held_out_mae_kph"] = _held_out_errors(tested, sites, queue, by_site)
    elif len(with_speeds):
        warn(f"No site has {_FEWEST_SPEEDS} speeds to fit on, so only the demand was fitted.")
    settings |= {
        "demand": demand,
        "variation": variation_of(table),
        "sites": site_entries(table, demand),
    }
    summary |= {"fitted_days": table["date"].nunique(), "held_out_days": held_out["date"].nunique()}
    summary |= {"sites_with_speeds": len(sites), "sites_with_positions": len(settings["sites"])}
    return CountFit(summary, {k: v for k, v in settings.items() if v}, observed, queue)


def _fit_without_times(
    table: pd.DataFrame, label: str, model: str, summary: dict[str, Any], settings: dict[str, Any]
) -> CountFit:
    """Fit only the speed curve, against density (flow over speed), which covers both branches."""
    if len(with_speeds := table.dropna(subset="speed")) < _FEWEST_SPEEDS:
        raise InputError(
            f"{label} has no time column, and too few speeds to fit a curve on. Name the column "
            "with --column time=HEADER, or date=HEADER and hour=HEADER."
        )
    warn(f"{label} has no time column. Only the speed curve was fitted, and no days were held out.")
    site = _observations(with_speeds)
    density = (
        with_speeds["cars"].to_numpy() / with_speeds["lanes"].fillna(1).to_numpy() / site.speed
    )
    diagram = fit_diagram(
        density, site.speed, model, site.lanes if with_speeds["lanes"].any() else None
    )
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
    """Collect the flows, the speeds and the median number of lanes of some rows."""
    lanes = rows["lanes"].dropna()
    count = round(lanes.median()) if len(lanes) else _USUAL_LANES
    return Observations(rows["cars"].to_numpy(), rows["speed"].to_numpy(), count)


def _normalise_observations(site: Observations, fit: SiteFit) -> pd.DataFrame:
    """Express a site's flows and speeds relative to its fitted capacity and free speed."""
    return pd.DataFrame({"load": site.flow / fit.capacity, "share": site.speed / fit.free_kph})


def _peak_load(table: pd.DataFrame, fits: dict[str, SiteFit]) -> float:
    """Return the median over the sites of flow over capacity in the site's busiest mean hour."""
    peaks = table.groupby(["site", "day", "hour"])["cars"].mean().groupby("site").max()
    return float(np.median([peaks[name] / fit.capacity for name, fit in fits.items()]))


def _queue_settings(queue: Queue, peak_load: float | None) -> dict[str, Any]:
    """Express a fitted queue, and the peak load if known, as arguments of `Traffic`."""
    classes = {"all": {"arrival": round(queue.arrival, 3), "service": round(queue.service, 3)}}
    for name, usual in ROAD_CLASS_DEFAULTS.items() if peak_load else ():
        load = usual.peak_load * (peak_load or 0) / ROAD_CLASS_DEFAULTS[_COUNTED_CLASS].peak_load
        classes[name] = {"peak_load": round(min(load, _MOST_PEAK_LOAD), 3)}
    rate = {"service_rate": queue.service_rate, "decline": round(queue.decline, 3)}
    return {"model": queue.model, **(rate if rate["decline"] else {}), "classes": classes}


def _held_out_errors(
    tested: pd.DataFrame, sites: dict[str, Observations], queue: Queue, fits: dict[str, SiteFit]
) -> dict[str, float]:
    """Compute the mean absolute speed error in km/h on `tested`, for each compared model."""
    power, bpr_fits = fit_bpr(list(sites.values()))
    bpr_by_site, totals = dict(zip(sites, bpr_fits, strict=True)), np.zeros(len(_COMPARED_MODELS))
    for name, rows in tested.groupby("site"):
        flow, lanes = rows["cars"].to_numpy(), sites[name].lanes
        queue_fit, bpr_fit = fits[name], bpr_by_site[name]
        predictions = (
            queue_fit.free_kph * queue_curve(queue, flow / queue_fit.capacity, lanes),
            bpr_fit.free_kph * bpr_curve(power, flow / bpr_fit.capacity, lanes),
            np.median(sites[name].speed),
        )
        totals += [np.abs(prediction - rows["speed"]).sum() for prediction in predictions]
    return dict(zip(_COMPARED_MODELS, (totals / len(tested)).round(3).tolist(), strict=True))
