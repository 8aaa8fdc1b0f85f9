"""The commands that make no plan: matrices, networks, benchmark instances and measurements."""

from pathlib import Path
from typing import Annotated

import typer

import netroute as nr
from netroute.cli import options as opt
from netroute.cli.search_options import Given, with_search_options
from netroute.cli.terminal import (
    print_arcs,
    print_calibration,
    print_result,
    print_trips,
    reporting,
)
from netroute.common.clock import parse_clock
from netroute.common.files import atomic, check_writable


def matrix(
    stops: opt.Stops,
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help=".npz; .parquet for breakpoints; .vrp.json for MAMUT; with --at, .csv.",
        ),
    ],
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
    old_file: Annotated[
        Path | None,
        typer.Option("--arcs", metavar="OLD", help="Saved arcs, to compute only new pairs."),
    ] = None,
    kerb_side: opt.KerbSide = False,
    drive_on: opt.DriveOn = None,
    column: opt.Columns = None,
    scheduler: opt.Scheduler = None,
    threads: Annotated[int | None, typer.Option(metavar="N", help="One a core if omitted.")] = None,
    at: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="Write the matrix for this leaving time.")
    ] = None,
    measure: Annotated[
        str, typer.Option(metavar="KIND", help="With --at: time, deviation (seconds) or distance.")
    ] = "time",
    vehicle: Annotated[
        str | None,
        typer.Option(metavar="ID", help="With --at: which of the fleet. Else the first."),
    ] = None,
    as_json: opt.Json = False,
) -> None:
    """Compute the travel times between all stops, for the whole day or at one time."""
    from netroute.api.sources import load_arcs, lookup_in, open_network
    from netroute.arcs.build import Conditions, build_arcs, update_arcs
    from netroute.arcs.filling.limits import ONE_TIME, WHOLE_DAY, check_room_for_arcs
    from netroute.common.workers import Workers
    from netroute.inputs.fleet import fleet_id
    from netroute.inputs.stops import placed_stops
    from netroute.inputs.stops_and_fleet import read_stops_and_fleet
    from netroute.problem.stop_options import StopOptions
    from netroute.traffic.settings import traffic_of

    with reporting():
        opt.check_matrix_options(out, at, measure, vehicle)
        workers = Workers(threads, scheduler)
        old = load_arcs(old_file, opt.map_file(network, within, edits), place) if old_file else None
        traffic = traffic_of(
            traffic_file or (old.provenance.traffic if old and old.provenance else None),
            day=day,
            date=date,
            time_zone=time_zone,
            weather=weather,
            drive_on=drive_on,
        )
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
        table = StopOptions(kerb_side).apply(placed_stops(table), fleet)
        if vehicle is not None:
            fleet_id(vehicle, [row.id for row in fleet.rows])
        check_room_for_arcs(table, WHOLE_DAY if at is None else ONE_TIME)
        if old:
            if old.provenance:
                old.provenance.check_made_for(traffic, paths)
            for name, profile in fleet.profiles.items() if fleet_file else ():
                old.table_number_for(profile, name)
            arcs = update_arcs(old, table, workers)
        else:
            roads = open_network(opt.map_file(network, within, edits), place, table)
            conditions = Conditions(roads, traffic, paths or "robust", fleet.profiles)
            arcs = build_arcs(table, conditions, workers, at=parse_clock(at) if at else None)
        if out.name.endswith(".vrp.json"):
            nr.Problem.of_checked(table, fleet, arcs).save(out)
        else:
            _write_arcs(arcs, out, at, measure, vehicle)
        print_arcs(arcs, out, as_json)


def _write_arcs(
    arcs: "nr.VirtualArcs", out: Path, at: str | None, measure: str, vehicle: str | None
) -> None:
    from netroute.arcs.frames import breakpoint_blocks
    from netroute.export.spreadsheet import write_matrix

    if at is not None:
        write_matrix(arcs.matrix(at, measure, vehicle=vehicle), out)
    elif out.suffix.lower() == ".parquet":
        from netroute.export.answers import write_long_table

        write_long_table(out, breakpoint_blocks(arcs.whole_table(vehicle), arcs.ids))
    else:
        arcs.save(out)


def export_network(
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .gpkg, .graphml or .html file.")],
    network: opt.NetworkFile = None,
    within: opt.Within = None,
    edits: opt.Edits = None,
    place: opt.Place = None,
    traffic_file: opt.TrafficFile = None,
    day: opt.Day = None,
    date: opt.Date = None,
    time_zone: opt.TimeZone = None,
    weather: opt.Weather = None,
    as_json: opt.Json = False,
) -> None:
    """Export the roads with their speeds over the day, for QGIS or osmnx, or as a map."""
    from netroute.api.sources import open_network
    from netroute.export.roads import check_network_file
    from netroute.traffic.settings import traffic_of

    with reporting():
        check_network_file(out, (".gpkg", ".graphml", ".html"))
        traffic = traffic_of(traffic_file, day=day, date=date, time_zone=time_zone, weather=weather)
        roads = open_network(opt.map_file(network, within, edits), place)
        if out.suffix.lower() == ".html":
            with atomic(out) as scratch:
                scratch.write_text(roads.to_map(traffic).get_root().render(), "utf-8")
        else:
            nr.save_network(roads, out, traffic)
        sentence = f"Wrote {roads.summary['edges']} edges with speeds in {traffic} to {out}."
        print_result(roads.summary | {"traffic": str(traffic)}, sentence, as_json)


@with_search_options
def solve(
    options: Given,
    instance: Annotated[
        Path,
        typer.Argument(metavar="INSTANCE", help="A Solomon, Li and Lim, VRPLIB or MAMUT file."),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .sol file to write.")],
    rounding: Annotated[
        str, typer.Option(metavar="KIND", help="Of Euclidean arcs: none, nearest, dimacs or exact.")
    ] = "none",
    as_json: opt.Json = False,
) -> None:
    """Solve a benchmark instance."""
    with reporting():
        check_writable(out.parent)
        result = nr.solve_instance(
            instance,
            rounding=rounding,
            **options,
        )
        result.save(out)
        sentence = f"{len(result.routes)} vehicles, cost {result.cost:.2f}. Wrote {out}."
        print_result(result.summary, sentence, as_json)


def eta(
    trips: Annotated[Path, typer.Argument(metavar="TRIPS", help="A table of trips.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .csv file to write.")],
    network: opt.NetworkFile = None,
    within: opt.Within = None,
    edits: opt.Edits = None,
    place: opt.Place = None,
    traffic_file: opt.TrafficFile = None,
    day: Annotated[
        str | None,
        typer.Option("--day", metavar="DAY", help="For all trips. Else each one's date decides."),
    ] = None,
    time_zone: opt.TimeZone = None,
    weather: opt.Weather = None,
    paths: opt.Paths = None,
    drive_on: opt.DriveOn = None,
    column: opt.Columns = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A picture of predicted and measured times.")
    ] = None,
    as_json: opt.Json = False,
) -> None:
    """Predict the time and the range of each trip, and score them against measured times."""
    from netroute.export.spreadsheet import write_table
    from netroute.traffic.settings import traffic_of

    with reporting():
        opt.check_files(out, ".csv", plot)
        result = nr.eta(
            trips,
            opt.map_file(network, within, edits),
            traffic_of(traffic_file, time_zone=time_zone, weather=weather, drive_on=drive_on),
            place=place,
            day=day,
            paths=paths or "robust",
            columns=opt.named_columns(column),
            plot=plot,
        )
        write_table(result, out)
        print_trips(result.attrs, out, as_json)


def calibrate(
    counts: Annotated[
        Path, typer.Argument(metavar="TABLE", help="Trips, a GPS log, counts or speeds by road.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The traffic file to write.")],
    network: opt.NetworkFile = None,
    within: opt.Within = None,
    edits: opt.Edits = None,
    place: opt.Place = None,
    column: opt.Columns = None,
    time_zone: opt.TimeZone = None,
    hold_out_from: Annotated[
        str | None, typer.Option(metavar="DATE", help="The first day to test on, not to fit on.")
    ] = None,
    model: Annotated[
        str, typer.Option(metavar="NAME", help="whitt, kingman, klb, mg1 or mm1.")
    ] = "whitt",
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="A picture of the fit.")] = None,
    as_json: opt.Json = False,
) -> None:
    """Learn a city's traffic from trips, a GPS log, counts or speeds, and write a traffic file."""
    with reporting():
        opt.check_files(out, ".toml", plot)
        result = nr.calibrate(
            counts,
            columns=opt.named_columns(column),
            hold_out_from=hold_out_from,
            model=model,
            time_zone=time_zone,
            network=opt.map_file(network, within, edits),
            place=place,
        )
        result.save(out)
        if plot is not None:
            with atomic(plot) as scratch:
                result.plot().savefig(scratch, dpi=120)
        print_calibration(result.summary, out, as_json)


def geocode(
    sheet: Annotated[Path, typer.Argument(metavar="SHEET", help="A table with addresses.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    map_file: Annotated[
        Path | None, typer.Argument(metavar="[MAP]", help="The same as --network.")
    ] = None,
    network: opt.NetworkFile = None,
    within: opt.Within = None,
    place: opt.Place = None,
    as_json: opt.Json = False,
) -> None:
    """Find a sheet's addresses in a map, and write it back with positions for you to check."""
    from netroute.api.sources import open_network
    from netroute.export.spreadsheet import write_table

    with reporting():
        if out.suffix.lower() != ".csv":
            raise nr.InputError(f"Cannot write {out}. End its name in .csv.")
        roads = open_network(opt.map_file(map_file or network, within, None), place)
        table = nr.geocode(sheet, roads)
        write_table(table, out, "utf-8-sig")
        print_result(
            table["match"].value_counts().to_dict(), f"Wrote {len(table):,} rows to {out}.", as_json
        )
