"""Snaps the stops to the roads of each kind of vehicle."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netroute.common.arrays import Floats, Records
from netroute.common.clock import Window, format_spans
from netroute.common.errors import InputError, some_of, warn
from netroute.common.vehicle_profile import Profile
from netroute.inputs.stops import kerb_flags, positions_of
from netroute.network.headings import face_the_kerb
from netroute.network.roads import Roads
from netroute.network.snapping import CUT_OFF, snap_vehicle, swapped_positions, why_unsnapped
from netroute.routing.periods import Periods
from netroute.routing.road_model import RoadModel, road_model
from netroute.routing.router import EDITION, Router
from netroute.routing.standing import (
    around_depot,
    kerbs_of,
    name_limits,
    standing_positions,
    warn_of_lacking_limits,
)
from netroute.traffic.closures import check_zones, closed_hours
from netroute.traffic.settings import Traffic
from netroute.traffic.sites import MATCH_M
from netroute.traffic.zones import warn_of_unknown_exemptions

_WARN_SNAP_M = 150.0  # A stop farther than this from its road gets a warning.


@dataclass
class Placement:
    """Where the stops lie on one kind of vehicle's roads, and when it can get to them."""

    snaps: Records  # By stop: its point on the road, with the fields of `SNAP_FIELDS`.
    unreachable: dict[str, str]  # By stop id: why the vehicle cannot get there.
    closed: dict[str, list[Window]]  # By stop id: the daily hours when the vehicle is barred.
    fingerprint: str  # Of the vehicle's roads and speeds.
    router: Router | None = None  # None if the arcs have no road network.
    edition: int = EDITION  # Of the router that made the arcs.

    def is_made_by(self, model: RoadModel) -> bool:
        """Tell whether today's router on a model gives this placement's times and paths."""
        return (self.edition, self.fingerprint) == (EDITION, model.fingerprint)

    def keep_periods(self, starts: Floats) -> None:
        """Give the router the periods of arcs that were first made for other stops."""
        router = self.router
        if router and self.is_made_by(router.model) and list(starts) != list(router.period_starts):
            paths = "robust" if router.is_robust else "fastest"
            periods = Periods(router.model, starts, paths)
            self.router = Router(router.model, self.snaps, paths, periods)


def place_stops(
    roads: Roads,
    stops: pd.DataFrame,
    traffic: Traffic,
    profiles: Iterable[Profile],
    paths: str,
    vehicles: Mapping[int, float | None] | None = None,
) -> tuple[list[Placement], dict[Profile, int]]:
    """Snap the stops to the roads for each vehicle profile, and check them.

    Returns the placements, and the number of each profile's placement. Profiles with the same roads
    and speeds share one. In re-planning, `vehicles` has the rows of `stops` that are vehicles'
    positions, each with its bearing if that is known.
    """
    _check_orientation(roads, stops)
    if empty_zones := check_zones(roads, traffic.zones_today):
        warn(f"No road of this map lies in the zone {some_of(empty_zones)}.")
    placements: dict[str, Placement] = {}
    numbers = {}
    for profile in dict.fromkeys(profiles):
        model = road_model(roads, traffic, profile)
        if model.fingerprint not in placements:
            placements[model.fingerprint] = _build_placement(model, stops, paths, vehicles or {})
            _name_limits(placements[model.fingerprint], roads, stops, traffic, profile)
        numbers[profile] = list(placements).index(model.fingerprint)
    if vehicles is not None:  # Re-planning: the first plan has had the checks below.
        return list(placements.values()), numbers
    warn_of_lacking_limits(roads, numbers)
    warn_of_unknown_exemptions(traffic.zones_today, numbers)
    if model.speeds.unmatched:
        warn(
            f"The sites {some_of(model.speeds.unmatched)} are not used: no road "
            f"runs their way within {MATCH_M:.0f} m."
        )
    _check_snaps(stops, list(placements.values()))
    return list(placements.values()), numbers


def _build_placement(
    model: RoadModel,
    stops: pd.DataFrame,
    paths: str,
    vehicles: Mapping[int, float | None],
) -> Placement:
    """Snap the stops to one kind of vehicle's roads, and build its router."""
    positions, ids = standing_positions(stops), list(stops["id"])
    depots = (stops["type"] == "depot").to_numpy()
    model = around_depot(model, positions, depots)
    roads = model.roads
    snaps = kerbs_of(model).snap_stops(stops)
    face_the_kerb(roads, positions, snaps, model.turn_counter.on_left)
    snaps.directed = kerb_flags(stops)
    for row, bearing in vehicles.items():
        snaps[row] = snap_vehicle(roads, positions[row], bearing, snaps[row])
    reasons = why_unsnapped(roads, positions, snaps)
    closed = closed_hours(model.vehicle_roads, model.zones, positions, snaps)
    return Placement(
        snaps,
        {ids[index]: reason for index, reason in reasons.items()},
        {ids[index]: hours for index, hours in closed.items()},
        model.fingerprint,
        Router(model, snaps, paths),
    )


def _name_limits(
    placement: Placement, roads: Roads, stops: pd.DataFrame, traffic: Traffic, profile: Profile
) -> None:
    """Replace the reason of each stop from which the vehicle's size bars it."""
    barred = stops[
        stops["id"].isin([i for i, why in placement.unreachable.items() if why == CUT_OFF])
    ]
    reasons = name_limits(roads, traffic, profile, standing_positions(barred))
    placement.unreachable |= {barred["id"].iloc[row]: why for row, why in reasons.items()}


def _check_orientation(roads: Roads, stops: pd.DataFrame) -> None:
    """Refuse stops that seem to have lat and lon swapped."""
    if len(swapped := swapped_positions(roads, positions_of(stops))):
        names = some_of([repr(name) for name in stops["id"].iloc[swapped]])
        raise InputError(
            f"Off the map: {names}. Each would fit the map with lat and lon swapped. "
            "Swap them in the stop list."
        )


def _check_snaps(stops: pd.DataFrame, placements: list[Placement]) -> None:
    """Refuse a depot that no vehicle can get to. Warn of closed ones, and of far snaps."""
    for depot in stops[stops["type"] == "depot"].itertuples():
        if all(depot.id in placement.unreachable for placement in placements):
            raise InputError(
                f"The depot {depot.id!r} at lat {depot.lat}, lon {depot.lon} is "
                f"{placements[0].unreachable[depot.id]}. Check its position and the map."
            )
        if hours := next(
            (own.closed[depot.id] for own in placements if depot.id in own.closed), None
        ):
            warn(
                f"The depot {depot.id!r} lies in a zone or on a road that is closed "
                f"{format_spans(hours)}. Only exempt vehicles can leave or return then."
            )
    gaps = np.max(
        [placement.snaps.gap * (placement.snaps.edge >= 0) for placement in placements], axis=0
    )
    if len(far_stops := np.flatnonzero(gaps > _WARN_SNAP_M)):
        names = [f"{stops['id'].iloc[index]} ({gaps[index]:.0f} m)" for index in far_stops]
        warn(f"Some stops lie well off the nearest road that a vehicle can use: {some_of(names)}.")
