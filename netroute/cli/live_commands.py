"""The commands for a day that is under way."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import netroute as nr
from netroute.cli import options as opt
from netroute.cli.search_options import Given, with_search_options
from netroute.cli.terminal import print_plan, print_side_by_side, reporting
from netroute.common.files import check_writable


@with_search_options
def replan(
    options: Given,
    plan: opt.PlanFile,
    out: opt.OutFolder,
    at: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="The time now, if the day has begun.")
    ] = None,
    events: opt.Events = None,
    orders: Annotated[
        Path | None, typer.Option(metavar="SHEET", help="New orders, in a sheet like the first.")
    ] = None,
    move: Annotated[
        list[str] | None,
        typer.Option(metavar="ID=VEHICLE", help="Give a stop to a vehicle. Repeatable."),
    ] = None,
    lock: Annotated[
        list[str] | None,
        typer.Option(metavar="VEHICLE", help="Keep its route as it is. Repeatable."),
    ] = None,
    unlock: Annotated[
        list[str] | None, typer.Option(metavar="VEHICLE", help="Undo --lock.")
    ] = None,
    improve: Annotated[
        bool, typer.Option("--improve", help="Search freely, and change what that takes.")
    ] = False,
    column: opt.Columns = None,
    goods: opt.Goods = "loaded",
    network: opt.NetworkFile = None,
    within: opt.Within = None,
    edits: opt.Edits = None,
    place: opt.Place = None,
    arcs: opt.ArcsFile = None,
    as_json: opt.Json = False,
) -> None:
    """Change a plan as little as it takes, before the day or from where the vehicles are now.

    The map, the objective and the risk options come from the plan unless you give others.
    """
    from netroute.inputs.events import flag_events, read_events

    with reporting():
        check_writable(out)
        result = nr.replan(
            plan,
            at,
            [*read_events(events), *flag_events(move or [], lock or [], unlock or [])],
            orders=orders,
            columns=opt.named_columns(column),
            improve=improve,
            goods=goods,
            network=opt.map_file(network, within, edits),
            place=place,
            arcs=arcs,
            **options,
        )
        result.save(out)
        print_plan(result, out, as_json)


@with_search_options
def play(
    options: Given,
    plan: opt.PlanFile,
    events: opt.Events = None,
    disturbances: Annotated[int, typer.Option(metavar="N", help="Add so many random events.")] = 0,
    every: Annotated[
        float | None, typer.Option(metavar="MINUTES", help="Re-plan after slices this long.")
    ] = None,
    after: Annotated[
        int | None, typer.Option(metavar="N", help="Re-plan after so many events; 1 if omitted.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for the two days as driven.")
    ] = None,
    goods: opt.Goods = "loaded",
    network: opt.NetworkFile = None,
    within: opt.Within = None,
    edits: opt.Edits = None,
    place: opt.Place = None,
    as_json: opt.Json = False,
) -> None:
    """Play a whole day of events: with re-planning, and by following the morning's plan."""
    with reporting():
        if out is not None:
            check_writable(out)
        day = nr.play_day(
            plan,
            events,
            disturbances=disturbances,
            every=every,
            after=after,
            goods=goods,
            network=opt.map_file(network, within, edits),
            place=place,
            **options,
        )
        if out is not None:
            day.replanned.save(out / "replanned")
            day.followed.save(out / "followed")
        closing = f"{day.events} events, {day.replans} re-plannings."
        print_side_by_side(day.summary, ("replanned", "followed"), closing, as_json)


def desk(
    plan: opt.PlanFile,
    port: Annotated[int, typer.Option(metavar="N", help="Any free one if omitted.")] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    network: opt.NetworkFile = None,
    within: opt.Within = None,
    edits: opt.Edits = None,
    place: opt.Place = None,
) -> None:
    """Change a plan on its map, in the browser. Ctrl-C ends it, and each change is saved."""
    from netroute.desk.desk import Desk
    from netroute.desk.server import listen, serve

    with reporting():
        listener = listen(port)
        opened = Desk(plan, opt.map_file(network, within, edits), place)
        opened.warm_up()
    with listener, suppress(KeyboardInterrupt):
        serve(opened, listener, opens_browser=not no_browser)
