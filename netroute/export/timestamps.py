"""A dated plan's times as moments in the calendar."""

import datetime

from netroute.network.rules.road_day import time_zone_at
from netroute.planning.records import PlanRecord


def local_time(plan: PlanRecord, seconds: float) -> datetime.datetime | None:
    """Return the date and time that the city's clocks show, or None for a plan without a date."""
    date = plan.settings.traffic.local_day.date if plan.settings.traffic else None
    if date is None:
        return None
    return datetime.datetime.fromordinal(date.toordinal()) + datetime.timedelta(
        seconds=round(seconds)
    )


def timestamp(plan: PlanRecord, seconds: float) -> datetime.datetime | None:
    """Return `local_time` in the traffic's time zone, or else in that of the first stop."""
    if (moment := local_time(plan, seconds)) is None or plan.settings.traffic is None:
        return None
    zone = plan.settings.traffic.local_day.zone
    place = float(plan.stops["lat"].iat[0]), float(plan.stops["lon"].iat[0])
    return moment.replace(tzinfo=zone or time_zone_at(place))
