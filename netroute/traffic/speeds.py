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

# At this slot an unmeasured edge keeps its modelled speed, as in Donati et al. The measured shape
# gives its speed in the other slots.
_RUSH_HOUR_SLOT = 9 * HOUR // SLOT_S
_DAYTIME_SLOTS = slice(7 * HOUR // SLOT_S, 19 * HOUR // SLOT_S)


@dataclass(frozen=True)
class Speeds:
    """Paces in seconds a metre, by profile and slot.

    Edges of one kind share a profile, which keeps the arrays small enough for the CPU cache.
    """

    profile: Ints  # The profile of each edge.
    mean: Floats  # Over all days.
    low: Floats  # On a quiet day.
    high: Floats  # On a busy day.
    citywide_sd: Floats  # The standard deviation due to the city's demand and the weather.
    local_sd: Floats  # The standard deviation due to the edge's own demand.
    by_weather_and_level: (
        Floats  # By weather, demand level, profile and slot. float32, because it is large.
    )
    source: Ints  # For each profile, an index in SOURCES.
    use: Floats  # Each profile's share of the road length, weighted by its peak load squared.
    quantiles: Floats  # Of the citywide deviation at `days.PROBABILITIES`, in standard deviations.
    unmatched: list[str]  # The names of the detector sites that match no edge.

    @property
    def hourly(self) -> Floats:
        """The mean paces by profile and hour."""
        return np.asarray(self.mean.reshape(len(self.mean), -1, HOUR // SLOT_S).mean(axis=2))

    @property
    def fingerprint(self) -> str:
        """A digest that tells whether two sets of speeds are the same."""
        # Rounded, so that the last bit of another machine's exp() does not count as other traffic.
        paces = (np.round(pace, 6).tobytes() for pace in (self.mean, self.low, self.high))
        return digest(self.profile.tobytes(), *paces)


def bad_weather_share(traffic: Traffic) -> float:
    """Return the probability of bad weather: 0 or 1 if the weather was chosen."""
    return {"good": 0.0, "bad": 1.0, None: traffic.day_variation.bad_weather_share}[traffic.weather]


def edge_speeds(roads: Roads, traffic: Traffic, top_kph: Floats | float = np.inf) -> Speeds:
    """Compute the speed profiles of all edges.

    `top_kph` is the vehicle's top speed: one for all edges, or one for each.
    """
    measured = match_sites(roads, traffic)
    kinds = _classify_edges(roads, traffic, top_kph, measured)
    kinds.slowed, factors = _zone_speed_factors(roads, traffic)
    _, first_edges, profile = np.unique(kinds, return_index=True, return_inverse=True)
    metres = np.bincount(profile, roads.edges.length).astype(np.float64)
    return _compute_profiles(
        kinds[first_edges], traffic, measured, profile.astype(np.int32), metres, factors
    )


def typical_road_speeds(
    traffic: Traffic, road_class: str, limit_kph: float, inbound: tuple[int, ...] = (0,)
) -> Speeds:
    """Compute the profiles of a typical city road without lights, one for each `inbound` sign."""
    kinds, no_curves = records(len(inbound), KIND_FIELDS), np.empty((0, SLOTS))
    kinds.road_class = ROAD_CLASSES.index(road_class)
    kinds.lanes = traffic.road_class(road_class).usual_lanes
    kinds.limit_kph, kinds.vehicle_kph = limit_kph, np.inf
    kinds.inbound, kinds.built_up, kinds.site = inbound, 1, -1
    unmeasured = Measured(kinds.site, no_curves, no_curves, [])
    return _compute_profiles(
        kinds, traffic, unmeasured, np.arange(len(kinds)), np.ones(len(kinds)), np.ones((1, SLOTS))
    )


def _compute_profiles(
    kinds: Records,
    traffic: Traffic,
    measured: Measured,
    profile: Ints,
    metres: Floats,
    factors: Floats,
) -> Speeds:
    """Compute a speed profile for each kind of road.

    `profile` is each edge's kind, `metres` each kind's total length, and `factors` the zones' speed
    factors by `kinds.slowed` and slot.
    """
    load, source = _compute_loads(kinds, traffic, measured)
    levels = demand_factors(traffic.day_variation)[:, None, None] * load
    running, at_lights = np.stack(
        [paces_at(kinds, traffic, levels, bad) for bad in (False, True)], 1
    )
    if np.isfinite(measured.speed_kph).any():
        running *= _measured_scale(kinds, traffic, measured, running, source)
    by_weather_and_level = np.maximum(running, 3.6 / kinds.vehicle_kph[:, None]) + at_lights
    by_weather_and_level /= factors[kinds.slowed]
    bad_share, use = bad_weather_share(traffic), metres * (load.max(axis=1) ** 2 + 1e-9)
    mean, citywide_sd, local_sd = moments(by_weather_and_level, traffic.day_variation, bad_share)
    city_paces = by_weather_and_level[..., _DAYTIME_SLOTS].mean(axis=3) @ use
    return Speeds(
        profile,
        mean,
        low=by_weather_and_level[int(bad_share == 1), QUIET].copy(),
        high=np.maximum(
            by_weather_and_level[int(bad_share > 0), BUSY], mean
        ),  # Rare jams can lift the mean.
        citywide_sd=citywide_sd,
        local_sd=local_sd,
        by_weather_and_level=by_weather_and_level.astype(np.float32),
        source=source,
        use=use / max(use.sum(), 1e-300),
        quantiles=day_quantiles(city_paces, traffic.day_variation, bad_share),
        unmatched=measured.unmatched,
    )


def _zone_speed_factors(roads: Roads, traffic: Traffic) -> tuple[Ints, Floats]:
    """Return each edge's row, and the zones' speed factors by row and slot.

    Where zones overlap, the slowest counts.
    """
    rows, factors = np.zeros(len(roads.edges), np.int64), np.ones((1, SLOTS))
    for zone in (zone for zone in traffic.zones_today if zone.speed_factor):
        inside, slots = edges_in(roads, zone), zone.closed_minutes.reshape(SLOTS, -1).any(axis=1)
        old_rows, renumbered = np.unique(rows[inside], return_inverse=True)
        rows[inside] = len(factors) + renumbered
        slower = np.minimum(factors[old_rows], np.where(slots, zone.speed_factor, 1))
        factors = np.vstack([factors, slower])
    return rows, factors


def _classify_edges(
    roads: Roads, traffic: Traffic, top_kph: Floats | float, measured: Measured
) -> Records:
    """Describe each edge by the KIND_FIELDS, except for `slowed`."""
    edges, kinds = roads.edges, records(len(roads.edges), KIND_FIELDS)
    for name in ("road_class", "ramp", "lanes", "limit_kph"):
        kinds[name] = edges[name]
    spacing = np.maximum(edges.length, 1) / np.maximum(edges.signals, 1)
    # The spacing is rounded to a quarter power of 2, so that more edges share a kind.
    kinds.signals_per_m = (edges.signals > 0) / 2 ** (np.round(4 * np.log2(spacing)) / 4)
    kinds.vehicle_kph = np.where(
        (top_kph < edges.limit_kph) | (measured.of_edges >= 0), top_kph, np.inf
    )
    kinds.inbound = inbound_sign(roads, traffic.centre or find_centre(roads)) + 0.0
    kinds.built_up, kinds.site = built_up_share(roads), measured.of_edges
    return kinds


def _compute_loads(kinds: Records, traffic: Traffic, measured: Measured) -> tuple[Floats, Ints]:
    """Compute flow over capacity by kind and slot, and each kind's index in SOURCES.

    An edge with a counted flow uses that flow. Unless a demand curve is given, all other edges
    follow the mean shape of the counted flows.
    """
    counted = np.flatnonzero(np.nansum(measured.flow, axis=1) > 0)
    curve, source = traffic.demand.get(traffic.day), np.full(len(kinds), MODELLED)
    if curve is None and len(counted):
        flows = measured.flow[counted]
        shape = (flows / flows.mean(axis=1, keepdims=True)).mean(axis=0)
        curve, source[:] = shape / shape.max() * demand_curve(traffic.day, np.zeros(1)).max(), SHAPE
    load = demand_curve(traffic.day, traffic.commute * kinds.inbound, curve)
    load *= peak_load(kinds, traffic)[:, None]
    is_counted = np.isin(kinds.site, counted)
    capacity = class_values(kinds[is_counted], traffic, "lane_capacity") * kinds.lanes[is_counted]
    # A counted flow did pass, so the capacity is at least the highest count.
    flows = measured.flow[kinds.site[is_counted]]
    load[is_counted] = flows / np.maximum(capacity, flows.max(axis=1))[:, None]
    source[is_counted] = FLOW
    return load, source


def _measured_scale(
    kinds: Records, traffic: Traffic, measured: Measured, running: Floats, source: Ints
) -> Floats:
    """Compute the factors on the running paces that fit their mean to the measured speeds.

    A kind with measured speeds gets those speeds, and one with a counted flow stays as modelled.
    All others follow the sites' mean shape over the day, and are marked so in `source`, which is
    updated in place.

    Donati et al. shift that shape by a constant. Scaling it keeps slow streets above zero.
    """
    modelled = moments(running, traffic.day_variation, traffic.day_variation.bad_weather_share).mean
    sites_with_speeds = np.flatnonzero(np.isfinite(measured.speed_kph[:, 0]))
    speeds = measured.speed_kph[sites_with_speeds]
    shape = (speeds / speeds.mean(axis=1, keepdims=True)).mean(axis=0)
    target = modelled[:, [_RUSH_HOUR_SLOT]] * shape[_RUSH_HOUR_SLOT] / shape
    target = np.maximum(target, modelled.min(axis=1, keepdims=True))  # No faster than at its best.
    target[source == FLOW] = modelled[source == FLOW]
    source[source == MODELLED] = SHAPE
    is_measured = np.isin(kinds.site, sites_with_speeds)
    target[is_measured], source[is_measured] = (
        3.6 / measured.speed_kph[kinds.site[is_measured]],
        SPEED,
    )
    return np.asarray(target / modelled)
