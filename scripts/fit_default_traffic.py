"""Fits the traffic model's default numbers to the training trips, and prints them.

    python scripts/fit_default_traffic.py                  both cities
    python scripts/fit_default_traffic.py porto            one, to be tested on the other

The numbers belong in netroute/traffic/parameters.py and demand.py. No test file is fitted to. Every
number is drawn towards a prior from engineering judgement, as two cities cannot tell all of them
apart. Paths are found with the numbers that are installed, so run it again after a large change.
"""

import os
import sys
from pathlib import Path
from pprint import pprint

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.sparse import csr_array

import netroute as nr
from netroute.calibration.spread import fit_own_scatter
from netroute.calibration.trip_paths import find_trip_paths
from netroute.common.arrays import select_rows
from netroute.inputs.reader import read_table
from netroute.inputs.trips import TRIP_LAYOUT, parse_trips
from netroute.network.rules.tags import ROAD_CLASSES
from netroute.routing.trips import snap_trips
from netroute.traffic.days import demand_factors, moments
from netroute.traffic.demand import DAY_TYPES, SLOTS, demand_curve
from netroute.traffic.paces import paces_under_load, peak_load
from netroute.traffic.parameters import Bustle, Delays
from netroute.traffic.sites import match_sites
from netroute.traffic.speeds import classify_edges
from netroute.traffic.surroundings import bustle_density, district_densities

DATA = Path(os.environ.get("NETROUTE_DATA", Path(__file__).parents[2] / "shared" / "data"))
CITIES = ("porto", "new-york")
SCATTER = 0.28  # Of the logarithm of a trip's time.
# Trips of one city share its oddities, so each city counts as if it had only this many.
TRIPS_A_CITY = 3000
MOST_FREE_SHARE = 1.0  # Taxis do speed, but no plan should count on that.
MOST_LOAD = 0.92
ROUNDS = 3

# By class: the free speed's share of the limit, the peak load and the side friction.
CLASS_PRIORS = {
    "motorway": (0.92, 0.85, 0.3),
    "trunk": (0.92, 0.85, 0.5),
    "primary": (0.92, 0.85, 1.0),
    "secondary": (0.92, 0.80, 1.0),
    "tertiary": (0.90, 0.74, 1.0),
    "unclassified": (0.88, 0.62, 1.0),
    "residential": (0.90, 0.55, 1.0),
    "living_street": (0.90, 0.30, 0.7),
    "service": (0.75, 0.25, 0.7),
}
CLASS_NUMBERS = {"free_share": 0.08, "peak_load": 0.06, "friction": 0.3}  # With priors' widths.
DELAY_PRIORS = Delays(1, 4, 3, 4, 5, 2, 3, 20, 50)
BUSTLE_PRIORS = Bustle(0.3, 0.6, 20, 0.2, 1.5)
# Hourly flow in percent of the weekday peak, rounded from the means of Berlin's traffic detectors
# in March 2023 (Berlin traffic detection, CC BY 4.0).
DEMAND_PRIORS = np.array([
    [17, 12,  9,  9, 15, 39, 68, 87, 94, 87, 83, 84,
     86, 90, 95, 100, 99, 94, 88, 71, 54, 45, 40, 30],
    [27, 21, 17, 14, 14, 18, 22, 26, 38, 55, 68, 75,
     81, 86, 87, 84, 79, 80, 79, 67, 56, 48, 45, 39],
    [31, 24, 19, 16, 15, 16, 15, 16, 22, 35, 47, 56,
     64, 70, 72, 72, 69, 70, 68, 57, 45, 38, 31, 23],
]) / 100  # fmt: skip
# The widths of the priors, in the logarithm. The demand's are for a knot every two hours.
DELAY_WIDTH, BUSTLE_WIDTH, DEMAND_WIDTHS = 0.4, 0.5, (0.14, 0.1, 0.1)
KNOTS = np.arange(0, 24, 2)
WIDTHS = np.concatenate(
    [
        np.tile(list(CLASS_NUMBERS.values()), len(CLASS_PRIORS)),
        np.full(len(DELAY_PRIORS), DELAY_WIDTH),
        np.full(len(BUSTLE_PRIORS), BUSTLE_WIDTH),
        np.repeat(DEMAND_WIDTHS, len(KNOTS)),
    ]
)


def soft_minimum(values, limit):
    return limit * values / (limit**30 + values**30) ** (1 / 30)


def unpack(scores):
    """The `Traffic` and the `Bustle` that lie so many widths from the priors."""
    sizes = np.cumsum([3 * len(CLASS_PRIORS), len(DELAY_PRIORS), len(BUSTLE_PRIORS)])
    by_class, delays, bustle, by_knot = np.split(np.exp(scores * WIDTHS), sizes)
    values = by_class.reshape(-1, 3) * list(CLASS_PRIORS.values())
    values[:, :2] = soft_minimum(values[:, :2], np.array([MOST_FREE_SHARE, MOST_LOAD]))
    hours = np.arange(24) + 0.5
    curves = DEMAND_PRIORS * [np.interp(hours, KNOTS, k, period=24) for k in by_knot.reshape(3, -1)]
    traffic = nr.Traffic(
        classes={
            n: dict(zip(CLASS_NUMBERS, v, strict=True))
            for n, v in zip(ROAD_CLASSES, values, strict=True)
        },
        delays=Delays(*delays * DELAY_PRIORS)._asdict(),
        demand=dict(zip(DAY_TYPES, curves / curves[0].max(), strict=True)),
    )
    return traffic, Bustle(*bustle * BUSTLE_PRIORS)


class City:
    """A city's trips, as metres on each kind of road."""

    def __init__(self, name, part="train"):
        roads, traffic = nr.Network.from_file(DATA / "osm" / f"{name}.osm.pbf").roads, nr.Traffic()
        file = DATA / "trips" / f"{name}-{part}.csv.gz"
        table = parse_trips(read_table(file, TRIP_LAYOUT), {}, None)
        paths = find_trip_paths(roads, traffic, snap_trips(roads, table))
        self.paths = paths = select_rows(paths, np.flatnonzero(paths.metres.sum(axis=1)))
        self.measured = table["duration_s"].to_numpy()[paths.rows]
        self.dates = table["start"].dt.date.to_numpy()[paths.rows]
        used = np.unique(paths.metres.indices)
        kinds = classify_edges(roads, traffic, np.inf, match_sites(roads, traffic))[used]
        kinds.bustle = 0
        self.kinds, kind = np.unique(kinds, return_inverse=True)
        self.densities = [density[used] for density in district_densities(roads)]
        self.metres = paths.metres[:, used].astype(float)
        self.to_kinds = csr_array((np.ones(len(used)), (np.arange(len(used)), kind)))
        self.by_kind = (self.metres @ self.to_kinds).tocoo()
        self.over_days = 1.0  # The mean time over all days, relative to that of a middling one.

    def paces(self, traffic, bustle, density, *, all_days=False):
        """By type of day, kind and slot, if every kind had this density."""
        kinds = self.kinds.copy().view(np.recarray)
        kinds.bustle, paces = density, np.zeros((len(DAY_TYPES), len(kinds), SLOTS))
        for day in np.unique(self.paths.day):
            name = DAY_TYPES[day]
            load = demand_curve(name, kinds.inbound, traffic.demand[name])
            load = load[None] * peak_load(kinds, traffic)[:, None]
            if all_days:
                variation = traffic.day_variation
                load = demand_factors(variation)[:, None, None] * load
                both = [
                    paces_under_load(kinds, traffic, load, b, bustle).sum(0) for b in (False, True)
                ]
                paces[day] = moments(np.stack(both), variation, variation.bad_weather_share).mean
            else:
                paces[day] = paces_under_load(kinds, traffic, load, False, bustle).sum(axis=0)[0]
        return paces

    def driving_time(self, traffic, bustle, **days):
        """Each trip's time on the roads. A pace is linear in the density."""
        calm, dense = (self.paces(traffic, bustle, density, **days) for density in (0, 1))
        weighted = self.metres * bustle_density(*self.densities, bustle) @ self.to_kinds
        total = 0
        for metres, paces in ((self.by_kind, calm), (weighted.tocoo(), dense - calm)):
            trip, kind = metres.coords
            seconds = metres.data * paces[self.paths.day[trip], kind, self.paths.slot[trip]]
            total += np.bincount(trip, seconds, len(self.measured))
        return total

    def predict(self, traffic, bustle):
        driving = self.over_days * self.driving_time(traffic, bustle)
        return driving + self.paths.delay_counts @ traffic.all_delays

    def average_over_days(self, traffic, bustle):
        """That takes twenty times as long, so it is done only between the rounds of the fit."""
        middling = self.driving_time(traffic, bustle)
        self.over_days = self.driving_time(traffic, bustle, all_days=True) / middling


def fit(cities):
    """Least robust errors in the logarithm, with an offset that makes the predictions means."""
    scores, offset = np.zeros(len(WIDTHS)), SCATTER**2

    def residuals(scores):
        model, parts = unpack(scores), [scores]
        for city in cities:
            miss = (np.log(city.measured / city.predict(*model)) + offset) / SCATTER
            robust = np.sign(miss) * np.sqrt(2 * (np.hypot(1, miss) - 1))
            parts.append(robust * np.sqrt(TRIPS_A_CITY / len(miss)))
        return np.concatenate(parts)

    for _ in range(ROUNDS):
        for city in cities:
            city.average_over_days(*unpack(scores))
        scores = least_squares(residuals, scores, diff_step=1e-3, max_nfev=4).x
        totals = [city.predict(*unpack(scores)).sum() / city.measured.sum() for city in cities]
        offset -= np.log(totals).mean()
    return unpack(scores)


def describe_spread(city, model):
    """The scatter that trips have of their own, and that between the weekdays."""
    predicted = city.predict(*model)
    trips = pd.DataFrame({"measured": city.measured, "predicted": predicted, "date": city.dates})
    by_date = trips[city.paths.day == 0].groupby("date").sum()
    return {
        "error": np.abs(predicted - city.measured).sum() / city.measured.sum(),
        "total": predicted.sum() / city.measured.sum(),
        "sd between weekdays": (by_date["measured"] / by_date["predicted"]).std(),
    }


def main(names):
    cities = [City(name) for name in names]
    traffic, bustle = model = fit(cities)
    print(pd.DataFrame(traffic.classes).T.round(2))
    pprint({name: round(seconds, 1) for name, seconds in traffic.delays.items()}, sort_dicts=False)
    print(Bustle(*np.round(bustle, 2).tolist()))
    for day, curve in traffic.demand.items():
        print(day, [round(100 * share) for share in curve])
    print(pd.DataFrame([describe_spread(city, model) for city in cities], names).round(3))
    for name, city in zip(names, cities, strict=True):
        print(name, fit_own_scatter(city.predict(*model), city.measured, traffic.day_variation))


if __name__ == "__main__":
    main(sys.argv[1:] or CITIES)
