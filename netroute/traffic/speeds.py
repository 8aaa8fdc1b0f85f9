"""A speed profile over the day for every edge."""

from dataclasses import dataclass

import numpy as np

from netroute.common.arrays import Floats, Ints, Records, records
from netroute.common.cache import digest
from netroute.common.clock import HOUR
from netroute.network.roads import Roads
from netroute.network.tags import ROAD_CLASSES
from netroute.traffic.closures import edges_in
from netroute.traffic.days import BUSY, QUIET, day_quantiles, demand_factors, moments
from netroute.traffic.demand import SLOT_S, SLOTS, demand_curve
from netroute.traffic.paces import KIND_FIELDS, class_values, paces_at, peak_load
from netroute.traffic.settings import Traffic
from netroute.traffic.sites import Measured, match_sites
from netroute.traffic.surroundings import built_up_share, find_centre, inbound_sign

# Where an edge's speeds come from.
SOURCES = ("modelled", "measured shape", "measured flow", "measured speed")
MODELLED, SHAPE, FLOW, SPEED = range(4)

_RUSH_HOUR = (
    9 * HOUR // SLOT_S
)  # Where Donati et al. pin the measured shape to an edge's own speed.
_DAYTIME = slice(7 * HOUR // SLOT_S, 19 * HOUR // SLOT_S)


@dataclass(frozen=True)
class Speeds:
    """Paces in seconds a metre, by profile and slot. Edges share profiles to stay in CPU cache."""

    profile: Ints
    mean: Floats  # Over all days.
    low: Floats  # On a quiet day.
    high: Floats  # On a busy day.
    citywide_sd: Floats  # The deviation that the whole city shares on a day.
    local_sd: Floats  # The rest of the deviation.
    by_day: Floats  # By weather and level first. Only as float32, as it is large.
    source: Ints  # By profile.
    use: Floats  # By profile: its share of the road, weighted by load.
    quantiles: Floats  # Of a day's shared part, in deviations.
    unmatched: list[str]  # Sites that found no edge.

    @property
    def hourly(self) -> Floats:
        """The mean paces by profile and hour."""
        return np.asarray(self.mean.reshape(len(self.mean), -1, HOUR // SLOT_S).mean(axis=2))

    @property
    def fingerprint(self) -> str:
        # Rounded, so that the last bit of another machine's exp() does not count as other traffic.
        paces = (np.round(pace, 6).tobytes() for pace in (self.mean, self.low, self.high))
        return digest(self.profile.tobytes(), *paces)


def bad_weather_share(traffic: Traffic) -> float:
    return {"good": 0.0, "bad": 1.0, None: traffic.days.bad_weather_share}[traffic.weather]


def edge_speeds(roads: Roads, traffic: Traffic, top_kph: Floats | float = np.inf) -> Speeds:
    """`top_kph` is what the vehicle can and may do, on all edges or on each."""
    measured = match_sites(roads, traffic)
    of_edges = _edge_kinds(roads, traffic, top_kph, measured)
    of_edges.slowed, factors = _slowdowns(roads, traffic)
    _, examples, profile = np.unique(of_edges, return_index=True, return_inverse=True)
    metres = np.bincount(profile, roads.edges.length).astype(np.float64)
    return _kind_speeds(
        of_edges[examples], traffic, measured, profile.astype(np.int32), metres, factors
    )


def lone_road_speeds(
    traffic: Traffic, road_class: str, limit_kph: float, inbound: tuple[int, ...] = (0,)
) -> Speeds:
    """A profile for each direction of a usual road of the class, in the city and without lights."""
    kinds, nothing = records(len(inbound), KIND_FIELDS), np.empty((0, SLOTS))
    kinds.road_class, kinds.lanes = (
        ROAD_CLASSES.index(road_class),
        traffic.road_class(road_class).usual_lanes,
    )
    kinds.limit_kph, kinds.vehicle_kph = limit_kph, np.inf
    kinds.inbound, kinds.built_up, kinds.site = inbound, 1, -1
    unmeasured = Measured(kinds.site, nothing, nothing, [])
    return _kind_speeds(
        kinds, traffic, unmeasured, np.arange(len(kinds)), np.ones(len(kinds)), np.ones((1, SLOTS))
    )


def _kind_speeds(
    kinds: Records,
    traffic: Traffic,
    measured: Measured,
    profile: Ints,
    metres: Floats,
    factors: Floats,
) -> Speeds:
    load, source = _loads(kinds, traffic, measured)
    levels = demand_factors(traffic.days)[:, None, None] * load
    running, at_lights = np.stack(
        [paces_at(kinds, traffic, levels, bad) for bad in (False, True)], 1
    )
    if np.isfinite(measured.speed_kph).any():
        running *= _measured_scale(kinds, traffic, measured, running, source)
    by_day = np.maximum(running, 3.6 / kinds.vehicle_kph[:, None]) + at_lights
    by_day /= factors[kinds.slowed]
    bad_share, use = bad_weather_share(traffic), metres * (load.max(axis=1) ** 2 + 1e-9)
    mean, citywide_sd, local_sd = moments(by_day, traffic.days, bad_share)
    city = by_day[..., _DAYTIME].mean(axis=3) @ use
    return Speeds(
        profile,
        mean,
        low=by_day[int(bad_share == 1), QUIET].copy(),
        high=np.maximum(by_day[int(bad_share > 0), BUSY], mean),  # Rare jams can lift the mean.
        citywide_sd=citywide_sd,
        local_sd=local_sd,
        by_day=by_day.astype(np.float32),
        source=source,
        use=use / max(use.sum(), 1e-300),
        quantiles=day_quantiles(city, traffic.days, bad_share),
        unmatched=measured.unmatched,
    )


def _slowdowns(roads: Roads, traffic: Traffic) -> tuple[Ints, Floats]:
    """Each edge's row of factors on the speed by slot. Where zones overlap, the slowest counts."""
    rows, factors = np.zeros(len(roads.edges), np.int64), np.ones((1, SLOTS))
    for zone in (zone for zone in traffic.zones_today if zone.speed_factor):
        inside, slots = edges_in(roads, zone), zone.closed_minutes.reshape(SLOTS, -1).any(axis=1)
        before, renumbered = np.unique(rows[inside], return_inverse=True)
        rows[inside] = len(factors) + renumbered
        slower = np.minimum(factors[before], np.where(slots, zone.speed_factor, 1))
        factors = np.vstack([factors, slower])
    return rows, factors


def _edge_kinds(
    roads: Roads, traffic: Traffic, top_kph: Floats | float, measured: Measured
) -> Records:
    edges, kinds = roads.edges, records(len(roads.edges), KIND_FIELDS)
    for name in ("road_class", "ramp", "lanes", "limit_kph"):
        kinds[name] = edges[name]
    spacing = np.maximum(edges.length, 1) / np.maximum(edges.signals, 1)
    kinds.signals_per_m = (edges.signals > 0) / 2 ** (np.round(4 * np.log2(spacing)) / 4)
    kinds.vehicle_kph = np.where(
        (top_kph < edges.limit_kph) | (measured.of_edges >= 0), top_kph, np.inf
    )
    kinds.inbound = inbound_sign(roads, traffic.centre or find_centre(roads)) + 0.0
    kinds.built_up, kinds.site = built_up_share(roads), measured.of_edges
    return kinds


def _loads(kinds: Records, traffic: Traffic, measured: Measured) -> tuple[Floats, Ints]:
    """By kind and slot, and each kind's source. Counted edges lend the others their mean shape."""
    counted = np.flatnonzero(np.nansum(measured.flow, axis=1) > 0)
    curve, source = traffic.demand.get(traffic.day), np.full(len(kinds), MODELLED)
    if curve is None and len(counted):
        flows = measured.flow[counted]
        shape = (flows / flows.mean(axis=1, keepdims=True)).mean(axis=0)
        curve, source[:] = shape / shape.max() * demand_curve(traffic.day, np.zeros(1)).max(), SHAPE
    load = demand_curve(traffic.day, traffic.commute * kinds.inbound, curve)
    load *= peak_load(kinds, traffic)[:, None]
    own = np.isin(kinds.site, counted)
    capacity = class_values(kinds[own], traffic, "lane_capacity") * kinds.lanes[own]
    # A flow that was counted got through, whatever we take the capacity to be.
    flows = measured.flow[kinds.site[own]]
    load[own] = flows / np.maximum(capacity, flows.max(axis=1))[:, None]
    source[own] = FLOW
    return load, source


def _measured_scale(
    kinds: Records, traffic: Traffic, measured: Measured, running: Floats, source: Ints
) -> Floats:
    """What makes the mean pace of all days the measured one, or one of the measured shape.

    Donati et al. shift that shape by a constant. Scaling it keeps slow streets above zero.
    """
    modelled = moments(running, traffic.days, traffic.days.bad_weather_share).mean
    timed = np.flatnonzero(np.isfinite(measured.speed_kph[:, 0]))
    speeds = measured.speed_kph[timed]
    shape = (speeds / speeds.mean(axis=1, keepdims=True)).mean(axis=0)
    target = modelled[:, [_RUSH_HOUR]] * shape[_RUSH_HOUR] / shape
    target = np.maximum(target, modelled.min(axis=1, keepdims=True))  # No faster than when empty.
    target[source == FLOW] = modelled[source == FLOW]
    source[source == MODELLED] = SHAPE
    own = np.isin(kinds.site, timed)
    target[own], source[own] = 3.6 / measured.speed_kph[kinds.site[own]], SPEED
    return np.asarray(target / modelled)
