"""What commands print, and how they fail."""

import json
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from rich.console import Console
from rich.table import Column, Table

from netroute.common.clock import format_clock, format_duration
from netroute.common.errors import InputError, NetrouteError, NetrouteWarning
from netroute.common.progress import show_progress

if TYPE_CHECKING:
    from netroute.api.evaluate import Evaluation
    from netroute.api.plan import Plan
    from netroute.arcs.virtual_arcs import VirtualArcs
    from netroute.planning.records import Violation

_MOST_UNSERVED_SHOWN = 20
_LEAST_PUNCTUAL_SHOWN = 5
# The label and the formatter of summary keys, where the key and its plain value will not do.
_TOTALS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "travel_s": ("Driving", format_duration),
    "duration_s": ("Working", format_duration),
    "late_s": ("Late in all", format_duration),
    "distance_m": ("km", lambda metres: "" if metres is None else f"{metres / 1000:.1f}"),
}


@contextmanager
def reporting() -> Iterator[None]:
    """Send progress, warnings and expected errors to standard error, as plain sentences.

    Exits with status 2 on bad input, and with 1 on other expected errors and on Ctrl-C.
    """
    with warnings.catch_warnings(), show_progress():
        warnings.simplefilter("default", NetrouteWarning)
        warnings.filterwarnings("ignore", "Measured")  # GDAL drops heights, which we do not need.
        warnings.showwarning = lambda message, *_, **__: _print_to_stderr(f"Warning: {message}")
        try:
            yield
        except (NetrouteError, OSError) as error:
            _print_to_stderr(f"Error: {error}")
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
        except KeyboardInterrupt:
            _print_to_stderr("Interrupted. Nothing was written.")
            raise typer.Exit(1) from None


def _print_to_stderr(line: str) -> None:
    print(line, file=sys.stderr)


def print_result(summary: dict[str, Any], sentence: str, as_json: bool) -> None:
    """Print the summary as JSON, or else the sentence."""
    print(json.dumps(summary) if as_json else sentence)


def print_arcs(arcs: "VirtualArcs", file: Path, as_json: bool) -> None:
    """Report the arcs that were written, with a warning for each unreachable stop."""
    for name, reason in arcs.unreachable.items():
        _print_to_stderr(f"Warning: the arcs of {name} are infinite, {reason}")
    summary = arcs.summary
    sentence = (
        f"Wrote the arcs between {summary['places']} places in {summary['traffic']} to {file}."
    )
    print_result(summary, sentence, as_json)


def print_plan(plan: "Plan", folder: Path, as_json: bool) -> None:
    """Print a plan's routes, any changes for the drivers, and where its files are."""
    if as_json:
        print(json.dumps(plan.summary))
        return
    from netroute.export.change_notes import describe_changes

    broken = _violation_lines(plan.settings.violations)
    _print_routes(plan, [*broken, *describe_changes(plan), _files_hint(folder)])


def _violation_lines(violations: "list[Violation]") -> list[str]:
    return [f"Violation, {found.kind}: {found.message}" for found in violations]


def print_comparison(summary: dict[str, Any], folder: Path, as_json: bool) -> None:
    """Print the totals of the constant-speed and the time-dependent plan, and the gain."""
    gain = summary["gain"]
    closing = (
        f"The time-dependent plan drives {abs(gain):.1%} {'less' if gain >= 0 else 'more'}. "
        f"The constant one promised {format_duration(summary['promised_travel_s'])}.\n"
        f"{_point_to_map(folder)} Each plan has a folder of its own."
    )
    print_side_by_side(summary, ("constant", "time_dependent"), closing, as_json)


def print_side_by_side(
    summary: dict[str, Any], names: tuple[str, ...], closing: str, as_json: bool
) -> None:
    """Print a table with a column of totals, `summary[name]`, for each name, and then `closing`."""
    if as_json:
        print(json.dumps(summary))
        return
    headers = (Column(name.replace("_", " ").capitalize(), justify="right") for name in names)
    table = Table("", *headers, box=None)
    for key in summary[names[0]]:
        label, show = _TOTALS.get(key, (key.replace("_", " ").capitalize(), str))
        table.add_row(label, *(show(summary[name][key]) for name in names))
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(table)
    console.print(f"Times in {summary['traffic']}.\n{closing}", soft_wrap=True)


def print_evaluation(result: "Evaluation", folder: Path | None, as_json: bool) -> None:
    """Print the routes as driven, their violations, and the results of any simulation."""
    if as_json:
        print(json.dumps(result.summary))
        return
    lines = _violation_lines(result.violations)
    lines = [*(lines or ["No violations."]), *_simulation_lines(result.summary)]
    _print_routes(result.plan, [*lines, _files_hint(folder)] if folder else lines)


def _simulation_lines(summary: dict[str, Any]) -> list[str]:
    """Compare predicted and simulated travel time, and name the least punctual stops."""
    if "simulated" not in summary:
        return []
    lines = [f"Total travel time over {summary['days']:,} days:"]
    for name in ("predicted", "simulated"):
        mean, deviation, bad_day = map(format_duration, summary[name].values())
        lines.append(f"  {name}: mean {mean}, deviation {deviation}, 95th percentile {bad_day}")
    ranked = sorted(summary["on_time"].items(), key=lambda item: item[1])[:_LEAST_PUNCTUAL_SHOWN]
    worst = ", ".join(f"{name} {share:.1%}" for name, share in ranked if share < 1)
    return [*lines, f"Least often on time: {worst}." if worst else "Every stop was always on time."]


def print_calibration(summary: dict[str, Any], file: Path, as_json: bool) -> None:
    from netroute.export.wording import describe_calibration

    print_result(summary, "\n".join([*describe_calibration(summary), f"Wrote {file}."]), as_json)


def print_trips(summary: dict[str, Any], file: Path, as_json: bool) -> None:
    """Report the trips that were predicted, and their scores if they have measured times."""
    from netroute.export.wording import describe_scores

    lines = [f"Wrote {summary['predicted']:,} predictions in {summary['traffic']} to {file}."]
    if "scored" in summary:
        lines.append(f"Against {summary['scored']:,} measured times: {describe_scores(summary)}.")
    print_result(summary, "\n".join(lines), as_json)


def _files_hint(folder: Path) -> str:
    """Say which files of a plan are in the folder."""
    return f"{_point_to_map(folder)} The folder holds schedule.csv, routes.geojson and plan.json."


def _point_to_map(folder: Path) -> str:
    page = folder / "map.html"
    return f"Open {page}." if page.exists() else f"Wrote {folder}, without a map."


def _print_routes(plan: "Plan", closing: list[str]) -> None:
    """Print the table of routes, the unserved stops, notes on the traffic, and then `closing`."""
    from netroute.export.wording import describe_allowances, describe_risks

    console, summary = Console(markup=False, highlight=False, emoji=False), plan.summary
    console.print(_route_table(plan))
    lines = [f"Unserved: {name}, {reason}" for name, reason in plan.unserved.items()]
    if len(lines) > _MOST_UNSERVED_SHOWN:
        lines[_MOST_UNSERVED_SHOWN:] = [f"... and {len(lines) - _MOST_UNSERVED_SHOWN} more."]
    cost = f" The cost is {summary['cost']:.2f}." if "cost" in summary else ""
    cost += f" Skipped stops cost {summary['skip_cost']:.2f}." if summary.get("skip_cost") else ""
    lines.append(f"Times in {summary['traffic']}.{cost}")
    if summary["co2_kg"]:
        lines.append(f"Modelled CO2 at the exhaust: {summary['co2_kg']:,.1f} kg.")
    if summary["measured_m"]:
        lines.append(
            f"{summary['measured_m'] / 1000:.1f} km are on roads with measurements of their own."
        )
    if summary["travel_p95_s"]:
        lines.append(
            f"On 19 days of 20, driving takes at most {format_duration(summary['travel_p95_s'])}."
        )
    if at_risk := describe_risks(plan):
        lines.append(at_risk)
    lines += [*describe_allowances(plan), *filter(None, [summary.get("advice")])]
    console.print("\n".join([*lines, *closing]), soft_wrap=True)


def _route_table(plan: "Plan") -> Table:
    """Build a table with a row for each route and a row of totals."""
    numbers = ("Stops", "Load", "Leaves", "Returns", "Driving", "Waiting", "km")
    table = Table("Vehicle", *(Column(name, justify="right") for name in numbers), box=None)
    visits = plan.visits
    trips = ((visits["kind"] == "depot") | (visits["sequence"] == 0)).cumsum()
    is_end = (visits["kind"] == "depot") & (visits["vehicle"] != visits["vehicle"].shift(-1))
    by_trip = visits.groupby(["vehicle", trips - is_end], sort=False)["load"].max()
    loads = by_trip.groupby("vehicle", sort=False).sum().tolist()
    for route, load in zip(plan.routes, loads, strict=True):
        hours = map(format_clock, (route.leave_s, route.finish_s))
        totals = _format_totals(route.travel_s, route.wait_s, route.distance_m)
        table.add_row(route.vehicle, str(len(route.stops)), f"{load:g}", *hours, *totals)
    summary = plan.summary
    totals = _format_totals(summary["travel_s"], summary["wait_s"], summary["distance_m"])
    table.add_row("Total", str(summary["served"]), f"{sum(loads):g}", "", "", *totals, style="bold")
    return table


def _format_totals(
    travel_s: float, wait_s: float, distance_m: float | None
) -> tuple[str, str, str]:
    """Format the cells Driving, Waiting and km."""
    kilometres = "" if distance_m is None else f"{distance_m / 1000:.1f}"
    return format_duration(travel_s), format_duration(wait_s), kilometres
