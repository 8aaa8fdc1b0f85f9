"""The public call that re-plans the rest of a day after events."""

from collections.abc import Mapping
from typing import Any, Unpack, cast

import pandas as pd

from netroute.addresses.lookup import Lookup
from netroute.api.plan import Plan
from netroute.api.plan_sources import load_with_network
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.clock import TimeLike, to_seconds
from netroute.common.dates import UNDATED
from netroute.common.errors import InputError, check_choice
from netroute.common.files import FilePath
from netroute.inputs.events import EventSource, read_events
from netroute.inputs.reader import TableSource
from netroute.inputs.stops import stop_frame
from netroute.live.advance import advance_plan
from netroute.network.network import Network
from netroute.solver import WORKDAY_METHODS, SearchOptions, SearchSettings, read_search_settings

GOODS = ("loaded", "shared")
_TIME_LIMIT_S, _STEADY_TIME_LIMIT_S = 1.0, 0.4  # The default lengths of the two searches.
_METHODS = ("macs", "genetic", "exact")  # The methods that can re-plan.
# The search options that a re-planning takes from the plan unless they are given.
_INHERITED = ("objective", "risk", "service_level", "perturb", "scenarios", "balance")


def replan(
    plan: Plan | FilePath,
    at: TimeLike | None = None,
    events: EventSource = None,
    *,
    orders: "TableSource | None" = None,
    columns: Mapping[str, str] | None = None,
    improve: bool = False,
    goods: str = "loaded",
    network: Network | FilePath | None = None,
    place: str | None = None,
    arcs: VirtualArcs | FilePath | None = None,
    **options: Unpack[SearchOptions],
) -> Plan:
    """Change a plan as little as it takes, given the time now and what has happened.

    Parameters
    ----------
    plan
        A `Plan` or a plan.json. It must have been made on a map.
    at
        The time now, as "11:00" or in seconds from midnight. What the plan has before this time is
        fixed. If omitted, the day has not begun, or it is the time of the plan's last re-planning.
    events
        A JSON file, or a list of dicts. Each has a `type`: "order", "cancel", "move",
        "lock", "unlock", "relocate", "position", "breakdown", "closure" or "slowdown".
    orders, columns
        New orders, as `stops` and `columns` of `plan_tours`.
    improve
        Search freely, but for what is locked, moved, loaded or done. A `method` or an `objective`
        implies it.
    goods
        "loaded": a delivery stays with the vehicle that carries it, and a new delivery leaves from
        a depot. "shared": any vehicle with the capacity may serve any stop.
    network, place
        The map, if it is no longer where the plan says.
    arcs
        The arcs that the plan was made with, or their file, to save computing them again. A plan
        that was made in this process already holds its arcs.
    **options
        The search options of `solve`. Unless given, the time limit is 1 s to improve and else
        0.4 s, and the objective, balance, risk, service level and perturbation are the plan's. The
        method must be "macs", "genetic" or "exact".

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
    plan, now = (
        load_with_network(plan, network, place, arcs),
        None if at is None else to_seconds(at),
    )
    is_steady = not (improve or options.get("method") or options.get("objective"))
    if is_steady and not (options.get("time_limit") or options.get("iterations")):
        options["time_limit"] = _STEADY_TIME_LIMIT_S
    search_settings, sheets = choose_search_settings(plan, goods, options), []
    if orders is not None:
        day = plan.settings.traffic.local_day if plan.settings.traffic else UNDATED
        origin = "The orders" if isinstance(orders, pd.DataFrame) else str(orders)
        locate = Lookup(lambda: cast(Network, plan.network)).fill
        sheet = stop_frame(orders, need_positions=True, columns=columns, day=day, locate=locate)
        sheets.append((origin, sheet))
    return Plan.from_record(
        advance_plan(
            plan,
            now,
            read_events(events),
            goods,
            search_settings,
            is_steady=is_steady,
            sheets=sheets,
        )
    )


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
