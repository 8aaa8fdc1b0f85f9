"""A speed profile over the day for every edge."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netroute.common.arrays import Flags, Floats, Ints, Records, records
from netroute.common.cache import digest
from netroute.common.clock import HOUR
from netroute.common.errors import InputError
from netroute.common.vehicle_profile import Profile
from netroute.network.roads import Roads
from netroute.network.rules.speed_limits import limits_by_minute
from netroute.network.rules.tags import ROAD_CLASSES
from netroute.traffic.closures import edges_in
from netroute.traffic.dated import road_day
from netroute.traffic.days import BUSY, LEVELS, QUIET, day_quantiles, demand_factors, moments
from netroute.traffic.demand import SLOT_S, SLOTS, demand_curve
from netroute.traffic.learnt import learnt_factors
from netroute.traffic.link_paces import Following, following, link_paces
from netroute.traffic.paces import KIND_FIELDS, class_values, paces_under_load, peak_load
from netroute.traffic.parameters import BUSTLE
from netroute.traffic.settings import Traffic, digest_of
from netroute.traffic.sites import Measured, match_sites
from netroute.traffic.surroundings import (
    built_up_share,
    bustle_density,
    district_densities,
    find_centre,
    inbound_sign,
)

# Where an edge's speeds come from.
SOURCES = ("modelled", "measured shape", "measured flow", "measured speed")
MODELLED, SHAPE, FLOW, SPEED = range(4)

# At this slot an unmeasured edge keeps its modelled speed, as in Donati et al. The measured shape
# gives its speed in the other slots.
_RUSH_HOUR_SLOT = 9 * HOUR // SLOT_S
_BUSTLE_STEP = 0.1  # Of its logarithm. A coarse step lets more edges share a kind.
_TYPICAL_DENSITIES = np.array([[80.0], [8.0]])  # Junctions and signals a km² in a European centre.
_DAYTIME_SLOTS = slice(7 * HOUR // SLOT_S, 19 * HOUR // SLOT_S)


@dataclass(frozen=True)
class Speeds:
    """Paces in seconds a metre, by profile and slot.

    Edges of one kind share a profile, which keeps the arrays small enough for the CPU cache.
    """

    profile: Ints  # The profile of each edge.
    factor: Floats  # By edge: what trips have shown its time to be, relative to its profile's.
    mean: Floats  # Over all days.
    low: Floats  # The 10th and the 90th percentile of what a leg meets.
    high: Floats
    citywide_sd: Floats  # The standard deviation due to the city's demand and the weather.
    local_sd: Floats  # The standard deviation due to the edge's own demand.
    by_weather_and_level: Floats  # [weather, demand level, kind, slot], as float32 for its size.
    kind: Ints  # By profile: the kind of road whose paces it scales.
    scale: Floats  # By profile and slot: its factor on them, from zones and from trips.
    source: Ints  # For each profile, an index in SOURCES.
    use: Floats  # Each profile's share of the road length, weighted by its peak load squared.
    quantiles: Floats  # Of the citywide deviation at `days.PROBABILITIES`, in standard deviations.
    unmatched: list[str]  # The names of the detector sites that match no edge.
    holds_junction: Flags  # By edge: whether its time was measured with the delay at its head.

    @property
    def hourly(self) -> Floats:
        """The mean paces by profile and hour."""
        return np.asarray(self.mean.reshape(len(self.mean), -1, HOUR // SLOT_S).mean(axis=2))

    def paces_by_day(self, edge: int) -> Floats:
        """Return one edge's paces by weather, demand level and slot."""
        profile = self.profile[edge]
        modelled = self.by_weather_and_level[:, :, self.kind[profile]]
        return np.asarray(modelled * (self.scale[profile] * self.factor[edge]))

    @property
    def fingerprint(self) -> str:
        """A digest that tells whether two sets of speeds are the same."""
        # Rounded, so that the last bit of another machine's exp() does not count as other traffic.
        paces = (np.round(pace, 6).tobytes() for pace in (self.mean, self.low, self.high))
        return digest(self.profile.tobytes(), np.round(self.factor, 6).tobytes(), *paces)


def bad_weather_share(traffic: Traffic) -> float:
    """Return the probability of bad weather: 0 or 1 if the weather was chosen."""
    return {"good": 0.0, "bad": 1.0, None: traffic.day_variation.bad_weather_share}[traffic.weather]


def kept_speeds(roads: Roads, traffic: Traffic, top_kph: Floats | float = np.inf) -> Speeds:
    """Return `edge_speeds`, which a network keeps for the next question. Closures change none."""
    unclosed = replace(traffic, zones=[zone for zone in traffic.zones if zone.speed_factor])
    tops = np.broadcast_to(top_kph, len(roads.edges))
    key = "speeds", digest_of(unclosed), digest(tops.tobytes())
    return roads.memo.get(key, lambda: edge_speeds(roads, unclosed, top_kph))


def edge_speeds(roads: Roads, traffic: Traffic, top_kph: Floats | float = np.inf) -> Speeds:
    """Compute the speed profiles of all edges.

    `top_kph` is the vehicle's top speed: one for all edges, or one for each.
    """
    speeds = _modelled_speeds(roads, traffic, top_kph)
    if traffic.speeds and traffic.day in traffic.speeds.roads:
        speeds = _apply_road_speeds(speeds, roads, traffic, top_kph)
    rows, zone_factors = _zone_speed_factors(roads, traffic)
    return _scale_profiles(_keep_ferries_to_time(speeds, roads), rows, 1 / zone_factors)


def _modelled_speeds(roads: Roads, traffic: Traffic, top_kph: Floats | float) -> Speeds:
    measured = match_sites(roads, traffic)
    kinds = classify_edges(roads, traffic, top_kph, measured)
    # Grouping is several times as fast as np.unique on records.
    profile = pd.DataFrame(kinds).groupby(list(kinds.dtype.names), dropna=False).ngroup().to_numpy()
    first_edges = np.unique(profile, return_index=True)[1]
    metres = np.bincount(profile, roads.edges.length).astype(np.float64)
    modelled = _compute_profiles(kinds[first_edges], traffic, measured, profile, metres)
    modelled = _apply_timed_limits(modelled, kinds[first_edges], roads, traffic, measured)
    return _apply_learnt(modelled, roads, traffic, top_kph) if traffic.learnt else modelled


def typical_road_speeds(
    traffic: Traffic, road_class: str, limit_kph: float, inbound: tuple[int, ...] = (0,)
) -> Speeds:
    """Compute the profiles of a typical city road without lights, one for each `inbound` sign."""
    kinds, no_curves = records(len(inbound), KIND_FIELDS), np.empty((0, SLOTS))
    kinds.road_class = ROAD_CLASSES.index(road_class)
    kinds.lanes = traffic.road_class(road_class).usual_lanes
    kinds.limit_kph, kinds.vehicle_kph = limit_kph, np.inf
    kinds.inbound, kinds.built_up, kinds.site = inbound, 1, -1
    kinds.bustle = bustle_density(_TYPICAL_DENSITIES[0], _TYPICAL_DENSITIES[1], BUSTLE)
    unmeasured = Measured(kinds.site, no_curves, no_curves, [])
    return _compute_profiles(kinds, traffic, unmeasured, np.arange(len(kinds)), np.ones(len(kinds)))


def _compute_profiles(
    kinds: Records,
    traffic: Traffic,
    measured: Measured,
    profile: Ints,
    metres: Floats,
) -> Speeds:
    """Compute a speed profile for each kind of road.

    `profile` is each edge's kind, and `metres` each kind's total length.
    """
    load, source = _compute_loads(kinds, traffic, measured)
    levels = demand_factors(traffic.day_variation)[:, None, None] * load
    running, at_lights = np.stack(
        [paces_under_load(kinds, traffic, levels, bad) for bad in (False, True)], 1
    )
    if np.isfinite(measured.speed_kph).any():
        running *= _measured_scale(kinds, traffic, measured, running, source)
    by_weather_and_level = np.maximum(running, 3.6 / kinds.vehicle_kph[:, None]) + at_lights
    bad_share, use = bad_weather_share(traffic), metres * (load.max(axis=1) ** 2 + 1e-9)
    mean, citywide_sd, local_sd = moments(by_weather_and_level, traffic.day_variation, bad_share)
    city_paces = by_weather_and_level[..., _DAYTIME_SLOTS].mean(axis=3) @ use
    return Speeds(
        profile.astype(np.int32),
        np.ones(len(profile)),
        mean,
        low=mean / _widen(mean / by_weather_and_level[int(bad_share == 1), QUIET], traffic),
        high=mean * _widen(by_weather_and_level[int(bad_share > 0), BUSY] / mean, traffic),
        citywide_sd=citywide_sd,
        local_sd=local_sd,
        by_weather_and_level=by_weather_and_level.astype(np.float32),
        kind=np.arange(len(kinds)),
        scale=np.ones_like(mean),
        source=source,
        use=use / max(use.sum(), 1e-300),
        quantiles=day_quantiles(city_paces, traffic.day_variation, bad_share),
        unmatched=measured.unmatched,
        holds_junction=np.zeros(len(profile), np.bool_),
    )


def _scale_profiles(speeds: Speeds, rows: Ints, scales: Floats) -> Speeds:
    """Multiply each edge's paces by its row of `scales`, which has a factor for each slot."""
    pairs, profile = np.unique(
        speeds.profile.astype(np.int64) * len(scales) + rows, return_inverse=True
    )
    old, row = np.divmod(pairs, len(scales))
    paces = ("mean", "low", "high", "citywide_sd", "local_sd", "scale")
    edges_before, edges_now = np.bincount(speeds.profile)[old], np.bincount(profile)
    return replace(
        speeds,
        profile=profile.astype(np.int32),
        kind=speeds.kind[old],
        source=speeds.source[old],
        use=speeds.use[old] * edges_now / edges_before,
        **{name: getattr(speeds, name)[old] * scales[row] for name in paces},
    )


def _apply_timed_limits(
    speeds: Speeds, kinds: Records, roads: Roads, traffic: Traffic, measured: Measured
) -> Speeds:
    """Give roads with a limit for some hours the paces of their kind under that limit."""
    day = road_day(roads, traffic)
    by_rules = np.array([limits_by_minute(rules, Profile(), day) for rules in roads.rules])
    by_rules = by_rules.reshape(len(by_rules), SLOTS, -1)[:, :, SLOT_S // 120]  # In mid-slot.
    timed = np.flatnonzero(np.isfinite(by_rules).any(axis=1)[roads.edges.rules])
    if not len(timed):
        return speeds
    pairs = np.column_stack([speeds.profile[timed], roads.edges.rules[timed]])
    pairs, pair_of_edge = np.unique(pairs, axis=0, return_inverse=True)
    limits, scales = by_rules[pairs[:, 1]], np.ones((len(pairs), SLOTS))
    for limit in np.unique(limits[np.isfinite(limits)]):
        own = np.flatnonzero((limits == limit).any(axis=1))
        limited = kinds[pairs[own, 0]]
        limited.limit_kph = limit
        paces = _compute_profiles(limited, traffic, measured, own, np.ones(len(own))).mean
        ratios = paces / speeds.mean[pairs[own, 0]]
        scales[own] = np.where(limits[own] == limit, ratios, scales[own])
    return _scale_edges(speeds, timed, pair_of_edge.ravel(), scales)


def _keep_ferries_to_time(speeds: Speeds, roads: Roads) -> Speeds:
    """Give each ferry the pace of its limit as its mean, whatever the traffic."""
    if not len(ferries := np.flatnonzero(roads.is_ferry)):
        return speeds
    paces = speeds.mean[speeds.profile[ferries]] * speeds.factor[ferries, None]
    scales = 3.6 / roads.edges.limit_kph[ferries, None] / paces
    return _scale_edges(speeds, ferries, np.arange(len(ferries)), scales)


def _scale_edges(speeds: Speeds, edges: Ints, rows: Ints, scales: Floats) -> Speeds:
    """Multiply the paces of some edges, each by its row of `scales`."""
    all_rows = np.full(len(speeds.profile), len(scales))
    all_rows[edges] = rows
    return _scale_profiles(speeds, all_rows, np.vstack([scales, np.ones(SLOTS)]))


def _apply_learnt(
    speeds: Speeds, roads: Roads, traffic: Traffic, top_kph: Floats | float
) -> Speeds:
    """Scale the paces by what trips have shown, except where a detector measured the speed."""
    factors, rows, scales = learnt_factors(roads, traffic.learnt, traffic.day)
    is_measured = speeds.source[speeds.profile] == SPEED
    factors[is_measured] = 1
    scaled = _scale_edges(speeds, np.flatnonzero(~is_measured), rows[~is_measured], scales)
    at_top_speed = 3.6 / top_kph / scaled.mean.min(axis=1)[scaled.profile]
    return replace(scaled, factor=np.maximum(factors, at_top_speed))


def _apply_road_speeds(
    speeds: Speeds, roads: Roads, traffic: Traffic, top_kph: Floats | float
) -> Speeds:
    """Give measured edges their paces as the mean over days. Weather and spread stay modelled."""
    assert traffic.speeds is not None
    usual = speeds
    if traffic.weather:
        usual = _modelled_speeds(roads, replace(traffic, weather=None), top_kph)
    links = link_paces(roads, traffic.speeds.tables, traffic.day, usual.profile, usual.mean)
    if not len(edges := links.edges):
        raise InputError("The speeds by road match no road of this map. Calibrate them on it.")
    modelled = usual.mean[usual.profile[edges]] * usual.factor[edges, None]
    at_top_speed = 3.6 / np.broadcast_to(top_kph, len(roads.edges))
    paces, share = np.maximum(links.paces, at_top_speed[edges, None]), links.share[:, None]
    if traffic.follow_measured:
        speeds = _follow(speeds, following(roads, links, modelled), edges, at_top_speed)
    speeds = _scale_edges(
        speeds, edges, np.arange(len(edges)), share * paces / modelled + 1 - share
    )
    speeds.source[speeds.profile[edges[links.share >= 0.5]]] = SPEED
    speeds.holds_junction[edges[links.to_the_end]] = True
    return speeds


def _follow(speeds: Speeds, change: Following, measured: Ints, at_top_speed: Floats) -> Speeds:
    """Let all edges follow their neighbours, except the `measured` ones and those of detectors."""
    is_free = speeds.source[speeds.profile] < FLOW
    is_free[measured] = False
    scaled = _scale_profiles(speeds, change.row * is_free, change.shapes)
    scaled.source[scaled.profile[is_free & (change.row > 0)]] = SHAPE
    least = at_top_speed / scaled.mean.min(axis=1)[scaled.profile]
    followed = np.maximum(speeds.factor * change.level, least)
    return replace(scaled, factor=np.where(is_free, followed, speeds.factor))


def _widen(ratio: Floats, traffic: Traffic) -> Floats:
    """Add a leg's own scatter to the ratio between the mean pace and a quiet or busy day's."""
    of_the_day = np.log(np.maximum(ratio, 1))  # Rare jams can lift the mean above a busy day.
    return np.asarray(np.exp(np.hypot(of_the_day, LEVELS[BUSY] * traffic.day_variation.leg_sd)))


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


def classify_edges(
    roads: Roads, traffic: Traffic, top_kph: Floats | float, measured: Measured
) -> Records:
    """Describe each edge by the KIND_FIELDS."""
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
    bustle = bustle_density(*district_densities(roads), BUSTLE)
    kinds.bustle = np.expm1(np.round(np.log1p(bustle) / _BUSTLE_STEP) * _BUSTLE_STEP)
    return kinds


def _compute_loads(kinds: Records, traffic: Traffic, measured: Measured) -> tuple[Floats, Ints]:
    """Compute flow over capacity by kind and slot, and each kind's index in SOURCES.

    An edge with a counted flow uses that flow. Unless a demand curve is given, all other edges
    follow the mean shape of the counted flows.
    """
    counted = np.flatnonzero(np.nansum(measured.flow, axis=1) > 0)
    curve, source = traffic.demand.get(traffic.day), np.full(len(kinds), MODELLED)
    if curve is None and len(counted) and traffic.follow_measured:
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
    Under `follow_measured`, all others follow the sites' mean shape over the day. `source` is
    updated in place.

    Donati et al. shift that shape by a constant. Scaling it keeps slow streets above zero.
    """
    modelled = moments(running, traffic.day_variation, traffic.day_variation.bad_weather_share).mean
    sites_with_speeds = np.flatnonzero(np.isfinite(measured.speed_kph[:, 0]))
    speeds = measured.speed_kph[sites_with_speeds]
    shape = (speeds / speeds.mean(axis=1, keepdims=True)).mean(axis=0)
    target = modelled[:, [_RUSH_HOUR_SLOT]] * shape[_RUSH_HOUR_SLOT] / shape
    target = np.maximum(target, modelled.min(axis=1, keepdims=True))  # No faster than at its best.
    follows = (source != FLOW) & traffic.follow_measured
    target[~follows], source[follows] = modelled[~follows], SHAPE
    is_measured = np.isin(kinds.site, sites_with_speeds)
    target[is_measured], source[is_measured] = (
        3.6 / measured.speed_kph[kinds.site[is_measured]],
        SPEED,
    )
    return np.asarray(target / modelled)
