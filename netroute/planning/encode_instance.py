"""Encodes a benchmark instance as the solver's `Model`."""

import numpy as np

from netroute.arcs.table import check_stop_count
from netroute.common.arrays import records
from netroute.inputs.instances.instance import Instance, SpeedZones
from netroute.inputs.instances.speed_zones import zone_functions
from netroute.planning.encode import with_delays
from netroute.solver import (
    LOCATION_FIELDS,
    VEHICLE_FIELDS,
    Model,
    SearchSettings,
    SideConstraints,
    blank_constraints,
    build_model,
)
from netroute.timefunctions import TimeFunctions, constant_functions, evaluate_functions, pack


def encode_instance(
    instance: Instance,
    objective: str,
    constraints: SideConstraints | None = None,
    *,
    frozen: bool = False,
) -> Model:
    """Build the solver's model of an instance.

    With `frozen`, every arc keeps the travel time that it has when the depot opens.
    """
    count = len(instance.demand)
    check_stop_count(count - 1)
    locations = records(count, LOCATION_FIELDS)
    locations.opens, locations.closes = instance.windows.T
    locations.service, locations.demand = instance.service, instance.demand
    locations.service[0] = 0
    vehicles = records(max(1, min(instance.vehicles or count, count - 1)), VEHICLE_FIELDS)
    vehicles.earliest, vehicles.latest = instance.windows[0]
    vehicles.capacity = instance.capacity
    functions, times = _travel_time_functions(instance), np.empty(count * count)
    if frozen:
        evaluate_functions(functions, np.arange(len(times)), float(instance.windows[0, 0]), times)
        functions = constant_functions(times)
    return build_model(locations, vehicles, functions, objective=objective, constraints=constraints)


def perturbed_constraints(model: Model, search_settings: SearchSettings) -> SideConstraints:
    """Restate the model's capacity and windows as side constraints, and add `perturb`'s delays."""
    constraints = blank_constraints(len(model.locations), 1, 1)
    constraints.capacity[:] = model.vehicles.capacity[0]
    constraints.delivery[:, 0] = model.locations.demand
    constraints.last_start[0] = model.locations.closes
    if search_settings.objective == "duration":
        constraints.kinds.per_duration, constraints.kinds.per_travel = 1.0, 0.0
    return constraints._replace(
        risk=with_delays(constraints.risk, search_settings, depots=1, unit=1.0)
    )


def _travel_time_functions(instance: Instance) -> TimeFunctions:
    if isinstance(instance.travel, SpeedZones):
        return zone_functions(instance.travel)
    if isinstance(instance.travel, list):
        return pack(instance.travel)
    return constant_functions(instance.travel)
