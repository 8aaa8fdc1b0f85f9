"""From a plan, the time now and what has happened, to the plan for the rest of the day."""

from typing import Any, Unpack

from netroute.api.plan import Plan
from netroute.api.sources import load_with_network
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.clock import TimeLike, to_seconds
from netroute.common.errors import InputError, check_choice
from netroute.common.files import FilePath
from netroute.inputs.events import EventSource, read_events
from netroute.live.advance import advance_plan
from netroute.network.network import Network
from netroute.solver import SearchOptions, SearchSettings, read_search_settings

GOODS = ("loaded", "shared")
_TIME_LIMIT_S = 1.0
_METHODS = ("macs", "genetic", "exact")
_INHERITED = ("objective", "risk", "service_level", "perturb", "scenarios")


def replan(
    plan: Plan | FilePath,
    at: TimeLike,
    events: EventSource = None,
    *,
    goods: str = "loaded",
    network: Network | FilePath | None = None,
    place: str | None = None,
    arcs: VirtualArcs | FilePath | None = None,
    **options: Unpack[SearchOptions],
) -> Plan:
    """Plan the rest of the day anew. The result tells the whole day, and can be re-planned again.

    Parameters
    ----------
    at
        The time now. What the plan has before it is fixed.
    events
        A JSON file, or a list of dicts: orders, cancellations, positions, breakdowns, closures and
        slowdowns.
    goods
        "loaded": a delivery stays with the vehicle that carries it, and a new one leaves from a
        depot. "shared": any vehicle with the capacity may serve any stop.
    network, place
        The map, if it is no longer where the plan says.
    arcs
        Those that the plan was made with, to save time. A plan from this process has its own.

    See `solve` for the other parameters. The search takes 1 s unless told otherwise, and keeps the
    plan's objective, risk, service level and perturbation.
    """
    plan, now = load_with_network(plan, network, place, arcs), to_seconds(at)
    search_settings = choose_search_settings(plan, goods, options)
    return Plan.from_record(advance_plan(plan, now, read_events(events), goods, search_settings))


def choose_search_settings(plan: Plan, goods: str, options: SearchOptions) -> SearchSettings:
    check_choice("goods", goods, GOODS)
    earlier = plan.settings.search.settings
    chosen: dict[str, Any] = {name: getattr(earlier, name) for name in _INHERITED if earlier}
    if not (options.get("time_limit") or options.get("iterations")):
        chosen["time_limit"] = _TIME_LIMIT_S
    search_settings = read_search_settings(
        chosen | {k: v for k, v in options.items() if v is not None}
    )
    if search_settings.method not in _METHODS:
        raise InputError(f"{search_settings.method} cannot re-plan. Use {', '.join(_METHODS)}.")
    return search_settings
