"""The objects of a VROOM problem. Each is checked on its own, so that all faults are reported."""

from typing import Annotated, Any, Required, TypedDict

from msgspec import Meta

Whole = Annotated[int, Meta(ge=0)]
Amount = Whole | Annotated[float, Meta(ge=0)]
Window = tuple[Amount, Amount]
Position = Annotated[list[float], Meta(min_length=2)]  # Beside matrices, it need not be on Earth.
Object = dict[str, Any]


class Break(TypedDict, total=False):
    id: Required[Whole]
    description: str
    service: Amount
    time_windows: list[Window]


class Step(Break, total=False):
    location: Position
    location_index: Whole
    setup: Amount


class _Order(TypedDict, total=False):
    amount: list[Amount]
    skills: list[Amount]
    priority: Amount


class Job(Step, _Order, total=False):
    delivery: list[Amount]
    pickup: list[Amount]


class Shipment(_Order):
    pickup: Object
    delivery: Object


class Costs(TypedDict, total=False):
    fixed: Amount
    per_hour: Amount
    per_km: Amount


class Vehicle(TypedDict, total=False):
    id: Required[Whole]
    description: str
    profile: str
    type: str
    start: Position
    end: Position
    start_index: Whole
    end_index: Whole
    capacity: list[Amount]
    skills: list[Amount]
    costs: Object
    time_window: Window
    breaks: list[Object]
    speed_factor: Annotated[float, Meta(gt=0, le=5)]
    max_tasks: Whole
    max_distance: Amount
    max_travel_time: Amount


class Problem(TypedDict, total=False):
    vehicles: Required[Annotated[list[Object], Meta(min_length=1)]]
    jobs: list[Object]
    shipments: list[Object]
    matrices: dict[str, Object]
    matrix: list[Any]
    options: Object  # vroom-express's. None of them changes the problem.


# The shape of the objects under each key.
INNER = {
    "jobs": Job, "shipments": Shipment, "vehicles": Vehicle, "pickup": Step, "delivery": Step,
    "breaks": Break, "costs": Costs,
}  # fmt: skip
