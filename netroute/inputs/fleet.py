"""The vehicles."""

from dataclasses import dataclass

from netroute.common.errors import check_count, check_positive


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """Identical vans that start and end at the depot, within its opening hours.

    Parameters
    ----------
    vehicles
        How many there are. Unlimited if omitted.
    capacity
        What each carries, in the unit of the stops' demand. Unlimited if omitted.
    """

    vehicles: int | None = None
    capacity: float | None = None

    def __post_init__(self) -> None:
        if self.vehicles is not None:
            check_count("vehicles", self.vehicles)
            object.__setattr__(self, "vehicles", int(self.vehicles))
        if self.capacity is not None:
            check_positive("capacity", self.capacity)
            object.__setattr__(self, "capacity", float(self.capacity))
