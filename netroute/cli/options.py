"""The options that several commands share. The library checks their values."""

from pathlib import Path
from typing import Annotated, Any

import typer

from netroute.common.clock import parse_clock
from netroute.common.errors import InputError, check_choice
from netroute.common.files import FilePath, check_writable


def _option(panel: str, flag: str, metavar: str, text: str) -> Any:
    """Declare an option that --help lists under the heading `panel`."""
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)


Stops = Annotated[
    Path, typer.Argument(metavar="STOPS", help="The stop list: CSV, xlsx or a GIS file.")
]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.json.")]
Events = Annotated[Path | None, typer.Option("--events", metavar="FILE", help="A JSON list.")]
Goods = Annotated[
    str,
    typer.Option(metavar="KIND", help="loaded (deliveries stay with their vehicle) or shared."),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="OURS=THEIRS", help="A column's header, as in lat=North. Repeatable."
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to compute the arcs.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as one JSON object.")]

NetworkFile = Annotated[
    Path | None, _option("Map", "--network", "FILE", "An OSM PBF, OSM XML or osmnx GraphML file.")
]
Within = Annotated[
    str | None,
    _option("Map", "--within", "AREA", "A part of the file: stops, W,S,E,N or a file of polygons."),
]
Edits = Annotated[
    Path | None, _option("Map", "--edits", "FILE", "A table of OSM tags to set, and of new roads.")
]
Place = Annotated[str | None, _option("Map", "--place", "NAME", "A town to download.")]

FleetFile = Annotated[
    Path | None, _option("Fleet", "--fleet", "FILE", "A table with a row for each kind of vehicle.")
]
Vehicle = Annotated[
    str | None, _option("Fleet", "--vehicle", "ID", "Which of the fleet. Else the first.")
]
Vehicles = Annotated[int | None, _option("Fleet", "--vehicles", "N", "Unlimited if omitted.")]
Capacity = Annotated[float | None, _option("Fleet", "--capacity", "Q", "Unlimited if omitted.")]
Depot = Annotated[
    str | None, _option("Fleet", "--depot", "LAT,LON", "For a stop list that has no depot.")
]

TrafficFile = Annotated[
    Path | None, _option("Traffic", "--traffic", "FILE", "A TOML file, or the name of a preset.")
]
Day = Annotated[
    str | None, _option("Traffic", "--day", "DAY", "weekday (the default), saturday or sunday.")
]
Date = Annotated[
    str | None,
    _option("Traffic", "--date", "YYYY-MM-DD", "The day to plan. If omitted, an ordinary one."),
]
TimeZone = Annotated[
    str | None,
    _option("Traffic", "--time-zone", "NAME", "Such as Europe/Lisbon, for times in UTC."),
]
Weather = Annotated[
    str | None,
    _option("Traffic", "--weather", "KIND", "good or bad. If omitted, the mean of both."),
]
Paths = Annotated[
    str | None,
    _option("Traffic", "--paths", "KIND", "robust (least regret; the default) or fastest."),
]
DriveOn = Annotated[
    str | None,
    _option("Map", "--drive-on", "SIDE", "right or left. If omitted, the roundabouts tell."),
]
KerbSide = Annotated[
    bool,
    typer.Option("--kerb-side", help="Serve each stop from its own side.", rich_help_panel="Map"),
]
LateMinutes = Annotated[
    float | None,
    _option("Rules", "--late-minutes", "N", "Serve up to so late, rather than not at all."),
]
FinishInWindow = Annotated[
    bool,
    typer.Option(
        "--finish-in-window", help="End each service in its window.", rich_help_panel="Rules"
    ),
]
Split = Annotated[
    bool,
    typer.Option("--split", help="Split orders that no vehicle can take.", rich_help_panel="Rules"),
]
ArcsFile = Annotated[
    Path | None, _option("Traffic", "--arcs", "FILE", "Reuse what `netroute matrix` wrote.")
]


def named_columns(given: list[str] | None) -> dict[str, str]:
    """Parse the values of --column into a mapping from our column names to the file's headers."""
    pairs = given or []
    if bad := [pair for pair in pairs if "=" not in pair]:
        raise InputError(f"--column takes OURS=THEIRS, such as flow=q_kfz, not {bad[0]!r}.")
    return {
        column.strip().lower(): header for column, _, header in (p.partition("=") for p in pairs)
    }


def map_file(network: Path | None, within: str | None, edits: Path | None) -> FilePath | None:
    """Join the values of --network, --within and --edits."""
    from netroute.api.sources import MapOptions

    if within is not None and network is None:
        raise InputError("--within reads a part of a map file. Give that file with --network.")
    return network if within is None and edits is None else MapOptions(network, within, edits)


def position_of(text: str | None) -> tuple[float, float] | str | None:
    """Parse the value of --depot to (lat, lon), unless it is an address."""
    from netroute.inputs.places import is_address

    if text is None or is_address(text):
        return text
    try:
        lat, lon = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--depot takes LAT,LON, such as 45.389,11.937, not {text!r}.") from None
    return lat, lon


def check_matrix_options(out: Path, at: str | None, measure: str, vehicle: str | None) -> None:
    """Check the options of `netroute matrix` against each other, before the long work starts."""
    from netroute.arcs.virtual_arcs import MEASURES

    check_choice("measure", measure, MEASURES)
    endings = (".npz", ".parquet", ".vrp.json") if at is None else (".csv",)
    if not out.name.lower().endswith(endings):
        raise InputError(
            f"Cannot write {out}. Name an .npz, .parquet or .vrp.json file, or with --at a .csv."
        )
    if at is not None:
        parse_clock(at)
    elif measure != "time" or (vehicle is not None and out.suffix.lower() != ".parquet"):
        raise InputError("--measure and --vehicle need --at. The arcs file holds them all.")
    check_writable(out.parent)


def check_files(out: Path, ending: str, plot: Path | None) -> None:
    """Check that a result and its plot have known endings and writable folders."""
    for file, endings in ((out, (ending,)), (plot, (".png", ".svg", ".pdf"))):
        if file is not None:
            if file.suffix.lower() not in endings:
                raise InputError(f"Cannot write {file}. End its name in {' or '.join(endings)}.")
            check_writable(file.parent)
