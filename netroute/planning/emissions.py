"""Modelled CO2 at the exhaust, from the fuel curves of the EMEP/EEA guidebook (2013).

A curve gives grams of fuel a kilometre by a trip's mean speed, its stopping and starting included.
So a leg's mean speed is used, and not that of each road.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from netroute.common.vehicle_profile import Profile
from netroute.inputs.fleet import Fleet
from netroute.planning.records import Route

_CO2_PER_FUEL = 3.17  # By weight.


class _Curve(NamedTuple):
    tonnes: float  # The greatest weight of its class.
    least_kph: float
    most_kph: float
    formula: Callable[[float], float]

    def __call__(self, kph: float) -> float:
        return self.formula(min(max(kph, self.least_kph), self.most_kph))


# Euro 6 vans, and half-laden rigid Euro VI lorries on the flat: up to 7.5 t, and of 14 to 20 t.
_DIESEL = (
    _Curve(3.5, 10, 110, lambda v: 1.2645421e-3 * v**2.1884966 + 378.56093 * v**-0.49652024),
    _Curve(
        7.5, 12, 86, lambda v: -2.09114e-4 * v**3 + 0.05657011 * v**2 - 4.2107604 * v + 185.29208
    ),
    _Curve(20, 12, 86, lambda v: 2156.5530 * 1.0086370**v * v**-0.75257956),
)
_PETROL_VAN = _Curve(
    3.5,
    10,
    120,
    lambda v: (
        (83.927268 - 0.61803834 * v + 6.4817780e-3 * v**2 + 536.48952 / v)
        / (1 + 1.9223486e-2 * v - 8.3950682e-5 * v**2)
    ),
)


def co2_g_per_km(vehicle: Profile, kph: float) -> float:
    """Return a vehicle's CO2 at a mean speed. Off the classes' weights, it follows a power law."""
    if vehicle.fuel in ("electric", "none"):
        return 0.0
    tonnes = max(vehicle.weight_t or 0, _DIESEL[0].tonnes)
    light, heavy = _DIESEL[:2] if tonnes <= _DIESEL[1].tonnes else _DIESEL[1:]
    share = math.log(tonnes / light.tonnes) / math.log(heavy.tonnes / light.tonnes)
    grams = light(kph) * (heavy(kph) / light(kph)) ** share
    if vehicle.fuel == "petrol":
        grams *= _PETROL_VAN(kph) / _DIESEL[0](kph)
    return float(_CO2_PER_FUEL * grams)


def co2_by_leg(route: Route, fleet: Fleet) -> list[float | None]:
    """Return each leg's kilograms, or None if its length is unknown."""
    vehicle, kilograms = fleet.profile_of(route.vehicle), list[float | None]()
    for leg, seconds in zip(route.legs, route.leg_seconds, strict=True):
        km, hours = (leg.distance_m or 0) / 1000, max(seconds, 1) / 3600
        own = round(km * co2_g_per_km(vehicle, km / hours) / 1000, 5)
        kilograms.append(None if leg.distance_m is None else own)
    return kilograms
