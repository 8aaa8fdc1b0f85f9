"""The application, and its commands for plans. All are thin wrappers round the library."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import netroute as nr
from netroute import samples
from netroute.cli import data_commands, live_commands, road_commands
from netroute.cli import options as opt
from netroute.cli.search_options import Given, with_search_options
from netroute.cli.terminal import (
    print_comparison,
    print_evaluation,
    print_plan,
    print_result,
    reporting,
)
from netroute.common.files import check_writable
from netroute.common.progress import announce

_DEMO_SEARCH_S = 5.0
_TOURS, _ROADS, _TRIPS, _OTHER = "Plan tours", "Ask the roads", "Measured traffic", "Other"

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"netroute {nr.__version__}")
        raise typer.Exit


@app.callback()
def netroute(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Ask real roads for routes and travel times in city traffic, and plan delivery tours."""


@app.command(rich_help_panel=_TOURS)
def demo(out: opt.OutFolder = Path("netroute-demo"), as_json: opt.Json = False) -> None:
    """Plan made-up orders in a bundled city. Needs no internet."""
    with reporting():
        check_writable(out)
        announce(samples.CREDIT)
        result = nr.plan_tours(
            samples.ORDERS,
            network=samples.CITY,
            capacity=samples.CAPACITY,
            time_limit=_DEMO_SEARCH_S,
        )
        result.settings = replace(result.settings, note=samples.CREDIT)
        result.save(out)
        print_plan(result, out, as_json)


@app.command(rich_help_panel=_TOURS)
@with_search_options
def plan(
    options: Given,
    stops: opt.Stops,
    out: opt.OutFolder,
    network: opt.NetworkFile = None,
    within: opt.Within = None,
    edits: opt.Edits = None,
    place: opt.Place = None,
    fleet_file: opt.FleetFile = None,
    vehicles: opt.Vehicles = None,
    capacity: opt.Capacity = None,
    depot: opt.Depot = None,
    traffic_file: opt.TrafficFile = None,
    day: opt.Day = None,
    date: opt.Date = None,
    time_zone: opt.TimeZone = None,
    weather: opt.Weather = None,
    paths: opt.Paths = None,
    arcs: opt.ArcsFile = None,
    kerb_side: opt.KerbSide = False,
    late_minutes: opt.LateMinutes = None,
    finish_in_window: opt.FinishInWindow = False,
    split: opt.Split = False,
    like: Annotated[
        Path | None,
        typer.Option(metavar="PLAN", help="Keep customers with their vehicles of this plan.json."),
    ] = None,
    drive_on: opt.DriveOn = None,
    scheduler: opt.Scheduler = None,
    column: opt.Columns = None,
    as_json: opt.Json = False,
) -> None:
    """Turn a stop list into tours: a map, a schedule and GIS lines.

    STOPS may also be a VROOM problem. With neither --network nor --place, the area around the
    stops is downloaded.
    """
    from netroute.traffic.settings import traffic_of

    with reporting():
        check_writable(out)
        result = nr.plan_tours(
            stops,
            network=opt.map_file(network, within, edits),
            place=place,
            depot=opt.position_of(depot),
            fleet=fleet_file,
            vehicles=vehicles,
            capacity=capacity,
            traffic=traffic_of(
                traffic_file,
                day=day,
                date=date,
                time_zone=time_zone,
                weather=weather,
                drive_on=drive_on,
            ),
            paths=paths,
            arcs=arcs,
            kerb_side=kerb_side,
            late_minutes=late_minutes,
            finish_in_window=finish_in_window,
            split=split,
            like=like,
            columns=opt.named_columns(column),
            client=scheduler,
            **options,
        )
        result.save(out)
        print_plan(result, out, as_json)


@app.command(rich_help_panel=_TOURS)
@with_search_options
def compare(
    options: Given,
    stops: opt.Stops,
    out: opt.OutFolder,
    network: opt.NetworkFile = None,
    within: opt.Within = None,
    edits: opt.Edits = None,
    place: opt.Place = None,
    fleet_file: opt.FleetFile = None,
    vehicles: opt.Vehicles = None,
    capacity: opt.Capacity = None,
    depot: opt.Depot = None,
    traffic_file: opt.TrafficFile = None,
    day: opt.Day = None,
    date: opt.Date = None,
    time_zone: opt.TimeZone = None,
    weather: opt.Weather = None,
    paths: opt.Paths = None,
    arcs: opt.ArcsFile = None,
    kerb_side: opt.KerbSide = False,
    late_minutes: opt.LateMinutes = None,
    finish_in_window: opt.FinishInWindow = False,
    split: opt.Split = False,
    drive_on: opt.DriveOn = None,
    scheduler: opt.Scheduler = None,
    column: opt.Columns = None,
    as_json: opt.Json = False,
) -> None:
    """Plan on constant and on time-dependent speeds, and drive both plans in traffic."""
    from netroute.api.solve import prepare_problem
    from netroute.api.sources import lookup_in
    from netroute.inputs.stops import placed_stops
    from netroute.inputs.stops_and_fleet import read_stops_and_fleet
    from netroute.problem.stop_options import StopOptions
    from netroute.solver import read_search_settings
    from netroute.traffic.settings import traffic_of

    with reporting():
        check_writable(out)
        traffic = traffic_of(
            traffic_file,
            day=day,
            date=date,
            time_zone=time_zone,
            weather=weather,
            drive_on=drive_on,
        )
        search_settings = read_search_settings(options)
        table, fleet = read_stops_and_fleet(
            stops,
            fleet_file,
            depot=opt.position_of(depot),
            vehicles=vehicles,
            capacity=capacity,
            columns=opt.named_columns(column),
            day=traffic.local_day,
            lookup=lookup_in(opt.map_file(network, within, edits), place),
        )
        problem = prepare_problem(
            StopOptions(kerb_side, late_minutes, finish_in_window, split).apply(
                placed_stops(table), fleet
            ),
            fleet,
            search_settings,
            opt.map_file(network, within, edits),
            place,
            traffic,
            paths,
            arcs,
            scheduler,
        )
        result = nr.compare(problem, **options)
        result.save(out)
        print_comparison(result.summary, out, as_json)


@app.command(rich_help_panel=_TOURS)
def export(
    plan: opt.PlanFile,
    out: opt.OutFolder,
    formats: Annotated[
        list[str] | None,
        typer.Option(
            "--format",
            metavar="KIND",
            help="gpkg, gpx, sheets, phones, loading, customers, vroom or xlsx. "
            "The first three if omitted.",
        ),
    ] = None,
    network: opt.NetworkFile = None,
    as_json: opt.Json = False,
) -> None:
    """Write a plan as a GeoPackage, as GPX for each vehicle, and as sheets for the drivers."""
    from netroute.api.plan_sources import find_network

    with reporting():
        saved = nr.Plan.load(plan)
        saved.network = find_network(saved, network, None, saved.stops) if network else None
        saved.export(out, formats)
        has_sheets = not formats or "sheets" in formats
        hint = f" Print {out / 'drivers.html'} for the drivers." if has_sheets else ""
        print_result(saved.summary, f"Wrote {len(saved.routes)} routes to {out}.{hint}", as_json)


@app.command(rich_help_panel=_TOURS)
def evaluate(
    routes: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A plan.json, or a schedule as CSV or xlsx.")
    ],
    stops: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The stop list, if not the plan's own.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for the plan with its new times.")
    ] = None,
    network: opt.NetworkFile = None,
    within: opt.Within = None,
    edits: opt.Edits = None,
    place: opt.Place = None,
    fleet_file: opt.FleetFile = None,
    vehicles: opt.Vehicles = None,
    capacity: opt.Capacity = None,
    depot: opt.Depot = None,
    traffic_file: opt.TrafficFile = None,
    day: opt.Day = None,
    date: opt.Date = None,
    time_zone: opt.TimeZone = None,
    weather: opt.Weather = None,
    paths: opt.Paths = None,
    arcs: opt.ArcsFile = None,
    late_minutes: opt.LateMinutes = None,
    finish_in_window: opt.FinishInWindow = False,
    split: opt.Split = False,
    best_departure: Annotated[
        bool, typer.Option("--best-departure", help="Let each route leave when that suits it best.")
    ] = False,
    days: Annotated[
        int | None, typer.Option(metavar="N", help="Also simulate so many days on the roads.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the simulated days.")] = 0,
    column: opt.Columns = None,
    as_json: opt.Json = False,
) -> None:
    """Drive a saved plan or an edited schedule, and name each rule that it breaks.

    What you leave out is taken from the plan.json: stops, fleet, map and traffic.
    """
    with reporting():
        if out is not None:
            check_writable(out)
        result = nr.evaluate(
            routes,
            stops=stops,
            network=opt.map_file(network, within, edits),
            place=place,
            depot=opt.position_of(depot),
            fleet=fleet_file,
            vehicles=vehicles,
            capacity=capacity,
            traffic=traffic_file,
            day=day,
            date=date,
            time_zone=time_zone,
            weather=weather,
            paths=paths,
            arcs=arcs,
            late_minutes=late_minutes,
            finish_in_window=finish_in_window,
            split=split,
            best_departure=best_departure,
            days=days,
            seed=seed,
            columns=opt.named_columns(column),
        )
        if out is not None:
            result.plan.save(out)
        print_evaluation(result, out, as_json)


def compile_kernels(as_json: opt.Json = False) -> None:
    """Compile everything now, so that no later run has to. For building containers."""
    from netroute.api.compile_ahead import compile_everything

    with reporting():
        folder = compile_everything()
        print_result({"folder": str(folder)}, f"The compiled code is in {folder}.", as_json)


app.command(rich_help_panel=_TOURS)(live_commands.replan)
app.command(rich_help_panel=_TOURS)(live_commands.play)
app.command(rich_help_panel=_TOURS)(live_commands.desk)
_on_roads = partial(app.command, rich_help_panel=_ROADS)
_on_roads(context_settings=road_commands.TAKES_POSITIONS)(road_commands.route)
_on_roads(context_settings=road_commands.TAKES_POSITIONS | {"allow_extra_args": True})(
    road_commands.times
)
_on_roads(context_settings=road_commands.TAKES_POSITIONS)(road_commands.isochrones)
_on_roads()(data_commands.matrix)
_on_roads("network")(data_commands.export_network)
_on_roads()(data_commands.geocode)
app.command(rich_help_panel=_TRIPS)(data_commands.eta)
app.command(rich_help_panel=_TRIPS)(data_commands.calibrate)
app.command(rich_help_panel=_OTHER)(data_commands.solve)
app.command("compile", rich_help_panel=_OTHER)(compile_kernels)
