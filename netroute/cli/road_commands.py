"""The commands that ask the roads: a route, a table of travel times, and isochrones."""

from pathlib import Path
from typing import Annotated, Any

import typer

import netroute as nr
from netroute.cli import options as opt
from netroute.cli.terminal import print_result, reporting
from netroute.common.clock import format_duration, parse_clock
from netroute.common.errors import InputError
from netroute.common.files import check_writable

# A southern latitude starts with a minus, and is no option.
TAKES_POSITIONS = {"ignore_unknown_options": True}

Origins = Annotated[str, typer.Argument(metavar="ORIGINS", help="A file of places, or LAT,LON.")]
At = Annotated[str | None, typer.Option(metavar="HH:MM", help="When to leave.")]
ArriveBy = Annotated[str | None, typer.Option(metavar="HH:MM", help="By when to arrive.")]
OnTime = Annotated[
    float | None, typer.Option(metavar="P", help="A chance such as 0.9. Else a mean day counts.")
]


def route(
    origin: Annotated[str, typer.Argument(metavar="FROM", help="LAT,LON, or an address")],
    destination: Annotated[str, typer.Argument(metavar="TO", help="LAT,LON, or an address")],
    at: At = None,
    arrive_by: ArriveBy = None,
    on_time: OnTime = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for route.geojson and map.html.")
    ] = None,
    network: opt.NetworkFile = None,
    within: opt.Within = None,
    edits: opt.Edits = None,
    place: opt.Place = None,
    fleet_file: opt.FleetFile = None,
    vehicle: opt.Vehicle = None,
    traffic_file: opt.TrafficFile = None,
    day: opt.Day = None,
    date: opt.Date = None,
    time_zone: opt.TimeZone = None,
    weather: opt.Weather = None,
    paths: opt.Paths = None,
    drive_on: opt.DriveOn = None,
    as_json: opt.Json = False,
) -> None:
    """Find the way between two places, leaving at a time or arriving by one."""
    from netroute.api.sources import lookup_in, open_network
    from netroute.export.study_maps import describe_route, stretches_of
    from netroute.inputs.places import read_places
    from netroute.traffic.settings import traffic_of

    with reporting():
        _check_before_reading(out, at, arrive_by)
        traffic = traffic_of(
            traffic_file,
            day=day,
            date=date,
            time_zone=time_zone,
            weather=weather,
            drive_on=drive_on,
        )
        lookup = lookup_in(file := opt.map_file(network, within, edits), place)
        ends = read_places([origin, destination], "two places", lookup).as_stops()
        roads = (lookup and lookup.opened) or open_network(file, place, ends)
        asked: dict[str, Any] = {"at": at, "arrive_by": arrive_by, "on_time": on_time}
        asked |= {"traffic": traffic, "vehicle": vehicle, "fleet": fleet_file}
        path = nr.route(roads, origin, destination, paths=paths or "robust", **asked)
        label, lines = str(path.driven.router.model.traffic), describe_route(path)
        names = ("departure_s", "arrival_s", "travel_s", "p05_s", "p95_s", "distance_m")
        summary = {
            name: round(getattr(path, name), 1) for name in (*names, *["on_time_s"] * bool(on_time))
        }
        lines += (
            [f"{_describe_chance(on_time)}: at most {format_duration(path.on_time_s)}"]
            if on_time
            else []
        )
        lines += [f"  {own['time']}  {own['name']}, {own['length']}" for own in stretches_of(path)]
        lines.append(f"Times in {label}.")
        if out is not None:
            from netroute.export.answers import write_layer_and_map

            write_layer_and_map(out, "route", path.edges.assign(traffic=label), path.to_map())
            lines.append(f"Open {out / 'map.html'}. The folder also holds route.geojson.")
        print_result(summary | {"traffic": label}, "\n".join(lines), as_json)


def times(
    context: typer.Context,
    origins: Origins,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv or .parquet file to write.")],
    destinations: Annotated[
        str | None, typer.Option("--to", metavar="DESTINATIONS", help="If not the origins.")
    ] = None,
    at: Annotated[
        list[str] | None, typer.Option(metavar="HH:MM", help="When to leave. Repeatable.")
    ] = None,
    every: Annotated[
        float | None, typer.Option(metavar="MINUTES", help="Leave so often, all day.")
    ] = None,
    nearest: Annotated[
        int | None, typer.Option(metavar="K", help="Only each origin's K quickest destinations.")
    ] = None,
    network: opt.NetworkFile = None,
    within: opt.Within = None,
    edits: opt.Edits = None,
    place: opt.Place = None,
    fleet_file: opt.FleetFile = None,
    vehicle: opt.Vehicle = None,
    traffic_file: opt.TrafficFile = None,
    day: opt.Day = None,
    date: opt.Date = None,
    time_zone: opt.TimeZone = None,
    weather: opt.Weather = None,
    paths: opt.Paths = None,
    drive_on: opt.DriveOn = None,
    as_json: opt.Json = False,
) -> None:
    """Write the travel times from some places to others, with a row for each pair and time."""
    import pandas as pd

    from netroute.api.ask import profile_of, table_request
    from netroute.api.sources import lookup_in, open_network
    from netroute.export.answers import write_long_table
    from netroute.questions.setting import Setting
    from netroute.questions.tables import TravelTable
    from netroute.traffic.settings import traffic_of

    with reporting():
        if out.suffix.lower() not in (".csv", ".parquet"):
            raise InputError(f"Cannot write {out}. End its name in .csv or .parquet.")
        check_writable(out.parent)
        traffic = traffic_of(
            traffic_file,
            day=day,
            date=date,
            time_zone=time_zone,
            weather=weather,
            drive_on=drive_on,
        )
        if stray := [word for word in context.args if not at or word.startswith("-")]:
            raise InputError(f"{stray[0]!r} is no option of this command, and no time after --at.")
        leaving = [
            own for given in (*(at or ()), *context.args) for own in given.split(",")
        ] or None
        request = table_request(
            origins,
            destinations,
            leaving,
            every,
            nearest,
            False,
            traffic,
            paths or "robust",
            lookup_in(opt.map_file(network, within, edits), place),
        )
        profile, ends = profile_of(vehicle, fleet_file), [request.origins, request.destinations]
        stops = pd.concat([own.as_stops() for own in ends if own], ignore_index=True)
        roads = open_network(opt.map_file(network, within, edits), place, stops).roads
        table = TravelTable(Setting.of(roads, traffic, profile), request)
        counts = write_long_table(out, table.blocks())
        empty = f" {counts['empty']:,} have no way." * bool(counts["empty"])
        sentence = f"Wrote {counts['rows']:,} rows in {table.traffic} to {out}.{empty}"
        print_result({**counts, "traffic": str(table.traffic)}, sentence, as_json)


def isochrones(
    origins: Origins,
    minutes: Annotated[str, typer.Option(metavar="10,20,30", help="The ranges.")],
    out: opt.OutFolder,
    at: At = None,
    arrive_by: ArriveBy = None,
    on_time: OnTime = None,
    network: opt.NetworkFile = None,
    within: opt.Within = None,
    edits: opt.Edits = None,
    place: opt.Place = None,
    fleet_file: opt.FleetFile = None,
    vehicle: opt.Vehicle = None,
    traffic_file: opt.TrafficFile = None,
    day: opt.Day = None,
    date: opt.Date = None,
    time_zone: opt.TimeZone = None,
    weather: opt.Weather = None,
    drive_on: opt.DriveOn = None,
    as_json: opt.Json = False,
) -> None:
    """Outline the areas within so many minutes' drive from some places, or towards them."""
    from netroute.api.sources import lookup_in, open_network
    from netroute.export.answers import write_layer_and_map
    from netroute.export.study_maps import isochrone_map
    from netroute.inputs.places import read_places
    from netroute.traffic.dated import with_holidays
    from netroute.traffic.settings import traffic_of

    with reporting():
        _check_before_reading(out, at, arrive_by)
        if within == "stops" or (network is None and place is None):
            raise InputError(
                "Isochrones reach beyond their places. Give a map with --network or --place, "
                "or a box with --within."
            )
        traffic = traffic_of(
            traffic_file,
            day=day,
            date=date,
            time_zone=time_zone,
            weather=weather,
            drive_on=drive_on,
        )
        places, ranges = (
            read_places(origins, "origins", lookup_in(opt.map_file(network, within, edits), place)),
            _parse_ranges(minutes),
        )
        roads = open_network(opt.map_file(network, within, edits), place)
        asked: dict[str, Any] = {"at": at, "arrive_by": arrive_by, "on_time": on_time}
        areas = nr.isochrones(
            roads, origins, ranges, traffic=traffic, vehicle=vehicle, fleet=fleet_file, **asked
        )
        when = f"Leaving at {at}" if at else f"Arriving by {arrive_by}"
        when += f", {_describe_chance(on_time).lower()}"
        traffic = with_holidays(roads.roads, traffic)
        page = isochrone_map(roads.roads, traffic, areas, places, when)
        write_layer_and_map(out, "isochrones", areas.assign(traffic=str(traffic)), page)
        sentence = f"Wrote {len(areas)} areas in {traffic} to isochrones.geojson."
        sentence += f"\nOpen {out / 'map.html'}."
        print_result({"areas": len(areas), "traffic": str(traffic)}, sentence, as_json)


def _check_before_reading(out: Path | None, at: str | None, arrive_by: str | None) -> None:
    if (at is None) == (arrive_by is None):
        raise InputError("Give either --at or --arrive-by, such as --at 08:15.")
    parse_clock(at or arrive_by or "")
    if out is not None:
        check_writable(out)


def _parse_ranges(text: str) -> list[float]:
    try:
        return [int(own) if own.strip().isdecimal() else float(own) for own in text.split(",")]
    except ValueError:
        raise InputError(f"--minutes takes numbers such as 10,20,30, not {text!r}.") from None


def _describe_chance(on_time: float | None) -> str:
    return f"On {on_time:.0%} of days" if on_time else "On a mean day"
