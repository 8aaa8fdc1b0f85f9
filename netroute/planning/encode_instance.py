"""From a benchmark instance to the numbers that the search works on."""

import numpy as np

from netroute.arcs.table import check_stop_count
from netroute.common.arrays import records
from netroute.inputs.instances.instance import Instance, SpeedZones
from netroute.inputs.instances.speed_zones import zone_functions
from netroute.planning.encode import with_delays
from netroute.solver import (
    PLACE_FIELDS,
    VEHICLE_FIELDS,
    Extras,
    Model,
    Search,
    blank_extras,
    build_model,
)
from netroute.timefunctions import Functions, constant_functions, evaluate, pack


def instance_model(
    instance: Instance, objective: str, extras: Extras | None = None, *, frozen: bool = False
) -> Model:
    count = len(instance.demand)
    check_stop_count(count - 1)
    places = records(count, PLACE_FIELDS)
    places.opens, places.closes = instance.windows.T
    places.service, places.demand = instance.service, instance.demand
    places.service[0] = 0
    vehicles = records(max(1, min(instance.vehicles or count, count - 1)), VEHICLE_FIELDS)
    vehicles.earliest, vehicles.latest = instance.windows[0]
    vehicles.capacity = instance.capacity
    functions, times = _functions(instance), np.empty(count * count)
    if frozen:
        evaluate(functions, np.arange(len(times)), float(instance.windows[0, 0]), times)
        functions = constant_functions(times)
    return build_model(places, vehicles, functions, objective=objective, extras=extras)


def perturbed_constraints(model: Model, search: Search) -> Extras:
    """The model's own rules, and the search's delays."""
    extras = blank_extras(len(model.places), 1, 1)
    extras.capacity[:], extras.delivery[:, 0] = model.vehicles.capacity[0], model.places.demand
    extras.last_start[0] = model.places.closes
    if search.objective == "duration":
        extras.kinds.per_duration, extras.kinds.per_travel = 1.0, 0.0
    return extras._replace(risk=with_delays(extras.risk, search, depots=1, unit=1.0))


def _functions(instance: Instance) -> Functions:
    if isinstance(instance.travel, SpeedZones):
        return zone_functions(instance.travel)
    if isinstance(instance.travel, list):
        return pack(instance.travel)
    return constant_functions(instance.travel)
