"""Seeded random days that mix all rules. All is in whole minutes and kilometres."""

import math
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd

import netroute as nr

UNITS = ("", "_kg")
OBJECTIVES = ("vehicles", "travel", "duration", "cost")


@dataclass
class RandomDay:
    depots: dict  # By id: its service.
    stops: dict
    vehicles: dict
    minutes: dict  # By pair of ids.
    km: dict
    factors: list | None  # Of the travel times, by hour.
    objective: str

    def arcs(self):
        minutes, km = (pd.Series(pairs).unstack() for pairs in (self.minutes, self.km))
        return nr.VirtualArcs.from_matrices(60 * minutes, factors=self.factors, distances=1000 * km)

    def stop_table(self):
        depots = [{"id": name, "type": "depot", "service": s} for name, s in self.depots.items()]
        return pd.DataFrame(depots + [stop_row(name, stop) for name, stop in self.stops.items()])

    def fleet_table(self):
        return pd.DataFrame([_fleet_row(name, kind) for name, kind in self.vehicles.items()])


def random_day(seed, count):
    random = np.random.default_rng(seed)
    dawn = int(random.choice([6 * 60, 8 * 60, 21 * 60]))
    depots = {f"d{k}": int(random.choice([0, 0, 10])) for k in range(random.integers(1, 4))}
    stops = {f"s{k}": random_stop(random, dawn) for k in range(count)}
    kinds = range(random.integers(1, 4))
    vehicles = {f"v{k}": _vehicle(random, dawn, list(depots), count) for k in kinds}
    ids = [*depots, *stops]
    points = random.integers(0, 25, (len(ids), 2))
    km = np.abs(points[:, None] - points).sum(axis=2)
    uphill = np.maximum(points[:, None, 0] - points[:, 0], 0)
    return RandomDay(
        depots,
        stops,
        vehicles,
        pd.DataFrame(km + uphill, ids, ids).stack().to_dict(),
        pd.DataFrame(km, ids, ids).stack().to_dict(),
        random.uniform(0.8, 1.4, 24).tolist() if random.random() < 0.4 else None,
        OBJECTIVES[seed % 4],
    )


def random_day_with_trips(seed, count):
    """A random day that also has reloads, releases, pairs, pins, parking and optional stops."""
    day, random = random_day(seed, count), np.random.default_rng([seed, 1])
    day.objective, stops = (*OBJECTIVES, "workday")[seed % 5], list(day.stops.items())
    for kind in day.vehicles.values():
        kind.max_stops = _maybe(random, 0.25, int(random.integers(1, 2 + count // 2)), math.inf)
        kind.max_trips, kind.reload = int(random.integers(1, 4)), int(random.choice([0, 15]))
        kind.capacity = [min(room, _maybe(random, 0.5, 9, math.inf)) for room in kind.capacity]
        kind.start = _maybe(random, 0.15 * bool(kind.end), None, kind.start)
    dawn = min(kind.earliest for kind in day.vehicles.values())
    for _, stop in stops:
        stop.release = _maybe(random, 0.2, dawn + int(random.integers(240)), 0)
        stop.parking = _maybe(random, 0.2, int(random.integers(10)), 0)
        stop.skip_cost = _maybe(
            random, 0.3 * (day.objective == "cost"), int(random.integers(1, 60)), math.inf
        )
        name = str(random.choice(list(day.vehicles)))
        stop.pin_vehicle = _maybe(
            random, 0.15 * (stop.skills <= day.vehicles[name].skills), name, ""
        )
    for (_, stop), position in zip(stops[-2:], ("last", "first"), strict=True):
        stop.pin_position = _maybe(random, 0.3, position, "")
    for (name, first), (other, second) in zip(stops[:-2:2], stops[1:-2:2], strict=False):
        if random.random() < 0.4:
            first.pickup = second.demand = random.integers(1, 7, 2)
            first.demand = second.pickup = np.zeros(2, int)
            first.pair, first.partner, second.pair, second.partner = name, other, name, name
            second.pin_vehicle, second.priority, second.skip_cost = (
                "",
                first.priority,
                first.skip_cost,
            )
    return day


def with_rules_of_time(day, seed):
    """Add several breaks, rests, lateness, overtime, rides, setups and the like."""
    random = np.random.default_rng([seed, 3])

    def some(chance, values, otherwise):
        return _maybe(random, chance, int(random.choice(values)), otherwise)

    for kind in day.vehicles.values():
        if kind.breaks and random.random() < 0.5:
            opens = kind.breaks[0][1] + kind.breaks[0][2] + some(1, [10, 40, 70], 0)
            kind.breaks.append((opens, opens + some(1, [0, 30, 60], 0), some(1, [10, 30], 0)))
            kind.latest = max(kind.latest, kind.breaks[1][1] + 40)
        limits = some(0.35, [30, 50, 90], math.inf), some(0.3, [60, 100, 180], math.inf)
        kind.rest = (some(1, [10, 30], 0), *limits) if min(limits) < math.inf else None
        kind.leave_by = kind.earliest + some(0.2, [10, 40, 120], math.inf)
        kind.overtime, kind.overtime_cost = some(0.3, [20, 60], 0), some(0.5, [6, 60], 0)
        kind.max_driving = some(0.15, [60, 120], math.inf)
    for stop in day.stops.values():
        stop.late, stop.late_cost = some(0.3, [10, 60], 0), some(0.5, [6, 120], None)
        stop.finishes, stop.setup = random.random() < 0.15, some(0.15, [10], 0)
        if stop.pair and stop.demand.any():
            stop.max_ride = some(0.6, [30, 60, 120], math.inf)
    return day


def on_a_grid(day, step):
    """Round all times to multiples of the step, at constant speeds and with long drives."""

    def coarse(minutes):
        return minutes if minutes == math.inf else step * math.ceil(minutes / step)

    day.factors, day.minutes = None, {ends: coarse(1.5 * own) for ends, own in day.minutes.items()}
    for stop in day.stops.values():
        for key in ("service", "release", "parking"):
            setattr(stop, key, coarse(getattr(stop, key)))
    for kind in day.vehicles.values():
        for key in ("earliest", "latest", "max_minutes", "reload", "leave_by"):
            setattr(kind, key, coarse(getattr(kind, key)))
        kind.breaks = [tuple(map(coarse, own)) for own in kind.breaks]
    return day


def _maybe(random, chance, value, otherwise):
    return value if random.random() < chance else otherwise


def random_stop(random, dawn):
    ends = dawn + np.sort(random.choice(np.arange(0, 480, 10), 6, replace=False))
    windows = ends.reshape(3, 2)[: random.choice(4, p=[0.35, 0.25, 0.25, 0.15])].tolist()
    return SimpleNamespace(
        windows=windows,
        service=int(random.integers(0, 40)),
        demand=random.integers(0, 7, 2) * (random.random() < 0.8),
        pickup=random.integers(0, 9, 2) * (random.random() < 0.35),
        priority=int(_maybe(random, 0.3, random.integers(1, 4), 0)),
        skills={skill for skill in ("fridge", "lift") if random.random() < 0.12},
        **dict.fromkeys(["pair", "partner", "pin_vehicle", "pin_position"], ""),
        release=0,
        parking=0,
        skip_cost=math.inf,
        late=0,
        late_cost=None,
        finishes=False,
        setup=0,
        max_ride=math.inf,
    )


def _vehicle(random, dawn, depots, stops):
    start, earliest = random.choice(depots), dawn + int(random.choice([0, 0, 45, 120]))
    opens = earliest + int(random.integers(40, 150))
    rest = (opens, opens + int(random.choice([0, 30, 90])), int(random.choice([15, 45])))
    return SimpleNamespace(
        count=int(random.integers(1, 2 + stops // 5)),
        start=str(start),
        end=[str(start), str(start), None, str(random.choice(depots))][random.integers(4)],
        earliest=earliest,
        latest=earliest + int(random.integers(300, 520)),
        capacity=[_maybe(random, 0.8, int(random.integers(6, 30)), math.inf) for _ in UNITS],
        max_minutes=_maybe(random, 0.4, 15 * int(random.integers(6, 24)), math.inf),
        max_km=_maybe(random, 0.35, int(random.integers(40, 120)), math.inf),
        breaks=_maybe(random, 0.5, [rest], []),  # Each is (opens, closes, length).
        rest=None,  # Or (length, most driving, most work).
        skills={skill for skill in ("fridge", "lift") if random.random() < 0.6},
        fixed_cost=int(random.integers(1, 80)),
        hourly_cost=int(random.choice([0, 18, 30])),
        km_cost=float(random.choice([0, 0.4, 1])),
        max_stops=math.inf,
        max_trips=1,
        reload=0,
        leave_by=math.inf,
        overtime=0,
        overtime_cost=0,
        max_driving=math.inf,
    )


def _clock(minutes):
    return f"{minutes // 60 % 24:02d}:{minutes % 60:02d}"


def stop_row(name, stop):
    return {
        "id": name,
        "service": stop.service,
        "windows": "; ".join("-".join(map(_clock, window)) for window in stop.windows),
        "priority": stop.priority,
        **{key: getattr(stop, key) for key in ("pair", "pin_vehicle", "pin_position")},
        "release_time": _clock(stop.release) if stop.release else "",
        "parking_minutes": stop.parking,
        "skip_cost": stop.skip_cost if stop.skip_cost < math.inf else None,
        "skills": "; ".join(sorted(stop.skills)),
        **{"late_minutes": stop.late, "late_cost": stop.late_cost, "setup_minutes": stop.setup},
        "finish_in_window": "yes" * stop.finishes,
        "max_ride_minutes": stop.max_ride if stop.max_ride < math.inf else None,
        **{f"demand{unit}": amount for unit, amount in zip(UNITS, stop.demand, strict=True)},
        **{f"pickup{unit}": amount for unit, amount in zip(UNITS, stop.pickup, strict=True)},
    }


def _fleet_row(name, kind):
    row = {
        key: getattr(kind, key)
        for key in ("count", "max_stops", "max_trips", "fixed_cost", "hourly_cost", "km_cost")
    }
    row |= {"start": kind.start or "none", "reload_minutes": kind.reload}
    row |= {"id": name, "end": kind.end or "none", "skills": ", ".join(sorted(kind.skills))}
    row |= {"earliest": _clock(kind.earliest), "latest": _clock(kind.latest)}
    row |= {"max_hours": kind.max_minutes / 60, "max_km": kind.max_km}
    row |= {f"capacity{unit}": room for unit, room in zip(UNITS, kind.capacity, strict=True)}
    row["breaks"] = "; ".join(f"{n} min {_clock(a)}-{_clock(b)}" for a, b, n in kind.breaks)
    row |= {"overtime_minutes": kind.overtime, "overtime_cost": kind.overtime_cost}
    row["leave_by"] = _clock(kind.leave_by) if kind.leave_by < math.inf else ""
    row["max_driving_hours"] = kind.max_driving / 60
    if kind.rest:
        row["break_minutes"], driving, work = kind.rest
        row |= {"break_after_driving_hours": driving / 60, "break_after_work_hours": work / 60}
    return {key: None if value == math.inf else value for key, value in row.items()}
