"""What a driver still owes in breaks, as the day goes on."""

import math
from dataclasses import dataclass
from itertools import dropwhile
from typing import Self

from netroute.common.clock import ROUNDING_S, Window
from netroute.planning.records import Route
from netroute.problem.breaks import BreakRule, RestRule
from netroute.problem.vehicles import VehicleType


@dataclass
class Duty:
    """The breaks by the clock that are still to come, and the work since the last rest."""

    rests: RestRule
    due: list[BreakRule]
    rested_at: float
    driven_s: float = 0.0

    @classmethod
    def on_leaving(cls, vehicle: VehicleType, leave: float) -> Self:
        """Return a driver's duty at the start. A break that has closed by then is not due."""
        if vehicle.state and vehicle.has_worked:
            state = vehicle.state
            return cls(vehicle.rests, list(vehicle.breaks), state.rested_at, state.driven_s)
        due = dropwhile(
            lambda rule: rule.closes <= leave + ROUNDING_S and not rule.is_required, vehicle.breaks
        )
        return cls(vehicle.rests, list(due), leave - vehicle.loading_s)

    @classmethod
    def after(cls, vehicle: VehicleType, route: Route) -> Self:
        """Return the duty at the end of a driven route, or of a part of one."""
        duty = cls.on_leaving(vehicle, route.leave_s)
        for taken in route.breaks:
            duty.note(taken.start_s, taken.seconds)
        for number, before in enumerate(route.visits[:-1]):
            since = max(before.departure_s, duty.rested_at)
            paused = sum(b.seconds for b in route.breaks if b.leg == number and b.start_s >= since)
            duty.driven_s += max(route.visits[number + 1].arrival_s - since - paused, 0.0)
        return duty

    @property
    def work_until(self) -> float:
        """When the next rest must start, as far as work counts."""
        return self.rested_at + self.rests.max_work_s

    @property
    def driving_left(self) -> float:
        return self.rests.max_driving_s - self.driven_s

    def window_of(self, start: float, seconds: float | None, slack: float) -> Window | None:
        """Return the next break's window in which a pause lies, if the pause is long enough."""
        if not self.due or (math.inf if seconds is None else seconds) + slack < self.due[0].seconds:
            return None
        opens, closes = self.due[0].window_at(start - slack)
        return (opens, closes) if opens - slack <= start <= closes + slack else None

    def note(self, start: float, seconds: float) -> None:
        """Count a pause as the next break, as a rest, or as both, as far as it is one."""
        if self.window_of(start, seconds, 2 * ROUNDING_S):
            self.due.pop(0)
        if 0 < self.rests.seconds <= seconds + 2 * ROUNDING_S:
            self.rested_at, self.driven_s = start + seconds, 0.0
