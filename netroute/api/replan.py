"""The public call that re-plans the rest of a day after events."""

from typing import Any, Unpack

from netroute.api.plan import Plan
from netroute.api.plan_sources import load_with_network
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.clock import TimeLike, to_seconds
from netroute.common.errors import InputError, check_choice
from netroute.common.files import FilePath
from netroute.inputs.events import EventSource, read_events
from netroute.live.advance import advance_plan
from netroute.network.network import Network
from netroute.solver import WORKDAY_METHODS, SearchOptions, SearchSettings, read_search_settings

GOODS = ("loaded", "shared")
_TIME_LIMIT_S = 1.0  # The default length of a re-planning search.
_METHODS = ("macs", "genetic", "exact")  # The methods that can re-plan.
# The search options that a re-planning takes from the plan unless they are given.
_INHERITED = ("objective", "risk", "service_level", "perturb", "scenarios", "balance")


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
    """Plan the rest of the day again, given the time now and what has happened.

    Parameters
    ----------
    plan
        A `Plan` or a plan.json. It must have been made on a map.
    at
        The time now, as "11:00" or in seconds from midnight. What the plan has before this time is
        fixed.
    events
        A JSON file, or a list of dicts. Each has a `type`: "order", "cancel", "position",
        "breakdown", "closure" or "slowdown".
    goods
        "loaded": a delivery stays with the vehicle that carries it, and a new delivery leaves from
        a depot. "shared": any vehicle with the capacity may serve any stop.
    network, place
        The map, if it is no longer where the plan says.
    arcs
        The arcs that the plan was made with, or their file, to save computing them again. A plan
        that was made in this process already holds its arcs.
    **options
        The search options of `solve`. Unless given, the time limit is 1 s, and the objective,
        balance, risk, service level and perturbation are the plan's. The method must be "macs",
        "genetic" or "exact".

    Returns
    -------
    Plan
        The whole day, past and future, which can be re-planned again. Its `changes` lists what
        differs from the given plan.

    Raises
    ------
    InputError
        If the plan has no map, an event or an option is invalid, an event lies after `at`, or the
        plan was already re-planned at a later time.

    Examples
    --------
    >>> import netroute as nr
    >>> from netroute import samples
    >>> stops = nr.read_stops(samples.ORDERS).head(6)
    >>> plan = nr.plan_tours(stops, network=samples.CITY, iterations=100)
    >>> later = nr.replan(plan, "11:00", [{"type": "cancel", "id": "s0005"}], iterations=100)
    >>> later.cancelled
    ['s0005']
    """
    plan, now = load_with_network(plan, network, place, arcs), to_seconds(at)
    search_settings = choose_search_settings(plan, goods, options)
    return Plan.from_record(advance_plan(plan, now, read_events(events), goods, search_settings))


def choose_search_settings(plan: Plan, goods: str, options: SearchOptions) -> SearchSettings:
    """Check `goods`, and fill in the options from the plan and the re-planning defaults."""
    check_choice("goods", goods, GOODS)
    earlier = plan.settings.search.settings
    chosen: dict[str, Any] = {name: getattr(earlier, name) for name in _INHERITED if earlier}
    if not (options.get("time_limit") or options.get("iterations")):
        chosen["time_limit"] = _TIME_LIMIT_S
    if options.get("method", "macs") != "macs":
        chosen.pop("balance", None)
    if (
        chosen.get("objective") == "workday"
        and options.get("method", "macs") not in WORKDAY_METHODS
    ):
        del chosen["objective"]
    search_settings = read_search_settings(
        chosen | {k: v for k, v in options.items() if v is not None}
    )
    if search_settings.method not in _METHODS:
        raise InputError(f"{search_settings.method} cannot re-plan. Use {', '.join(_METHODS)}.")
    return search_settings
