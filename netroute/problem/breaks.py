"""The rules for a driver's breaks: by the clock, and after so much driving or work."""

import math
from typing import NamedTuple

from netroute.common.clock import HOUR, Window, clip_windows, format_clock
from netroute.common.errors import InputError
from netroute.inputs.break_list import breaks_of
from netroute.inputs.fleet_columns import FleetRow
from netroute.problem.windows import merge_windows, stop_window


class BreakRule(NamedTuple):
    """A break by the clock. It is due in a route that is under way when its last window closes."""

    seconds: float
    windows: tuple[Window, ...]  # When it may start, in order.
    is_required: bool = False  # Whether it is due in every route.

    @property
    def closes(self) -> float:
        return self.windows[-1][1]

    def window_at(self, time: float) -> Window:
        """Return the first window that has not closed by then, or else the last."""
        return next((window for window in self.windows if time <= window[1]), self.windows[-1])


class RestRule(NamedTuple):
    """The most driving and the most work between two breaks of `seconds`, which are rests."""

    seconds: float = 0.0  # 0 if the driver needs no rest.
    max_driving_s: float = math.inf
    max_work_s: float = math.inf


def rest_rule_of(row: FleetRow) -> RestRule:
    limits = (row.break_after_driving_hours, row.break_after_work_hours)
    if not (any(limits) and row.break_minutes):
        return RestRule()
    return RestRule(60 * row.break_minutes, *(HOUR * (hours or math.inf) for hours in limits))


def break_rules_of(row: FleetRow, shift: Window) -> tuple[BreakRule, ...]:
    """Return a fleet row's breaks by the clock, in the order in which they are taken."""
    rules = [
        BreakRule(60 * minutes, tuple(stop_window(*span, shift) for span in spans), is_required)
        for minutes, spans, is_required in breaks_of(row.breaks)
    ]
    seconds, third = 60 * (row.break_minutes or 0), (shift[1] - shift[0]) / 3
    if seconds and (row.break_earliest or row.break_latest):
        rules.append(
            BreakRule(seconds, (stop_window(row.break_earliest, row.break_latest, shift),))
        )
    elif seconds and not rest_rule_of(row).seconds:
        middle = 60 * round((shift[0] + third) / 60), 60 * round((shift[1] - third) / 60)
        rules.append(BreakRule(seconds, (middle,)))
    if not all(
        rule.is_required for rule in rules
    ):  # Those keep the order in which they are listed.
        rules.sort(key=lambda rule: rule.closes)
    return _fit_into_shift(rules, shift)


def _fit_into_shift(rules: list[BreakRule], shift: Window) -> tuple[BreakRule, ...]:
    """Cut each break's windows so that it ends before the shift does, and the next is too late."""
    fitted, end_by = list[BreakRule](), shift[1]
    for rule in reversed(rules):
        windows = clip_windows(merge_windows(rule.windows), (shift[0], end_by - rule.seconds))
        if not windows:
            hours = "-".join(map(format_clock, shift))
            raise InputError(f"the break does not fit into the shift {hours}.")
        fitted.insert(0, rule._replace(windows=tuple(windows)))
        end_by = windows[-1][1]
    return tuple(fitted)
