"""A dated plan's times as moments in the calendar."""

import datetime

from netroute.common.dates import UNDATED
from netroute.network.rules.road_day import time_zone_at
from netroute.planning.records import PlanRecord


def local_time(
    plan: PlanRecord, seconds: float, otherwise: datetime.date | None = None
) -> datetime.datetime | None:
    """Return the date and time that the city's clocks show. An undated plan is on `otherwise`."""
    date = (plan.settings.traffic.local_day if plan.settings.traffic else UNDATED).date or otherwise
    if date is None:
        return None
    midnight = datetime.datetime.fromordinal(date.toordinal())
    return midnight + datetime.timedelta(seconds=round(seconds))


def timestamp(
    plan: PlanRecord, seconds: float, otherwise: datetime.date | None = None
) -> datetime.datetime | None:
    """Return `local_time` in the traffic's time zone, or else in that of the first depot."""
    if (moment := local_time(plan, seconds, otherwise)) is None:
        return None
    zone = (plan.settings.traffic.local_day if plan.settings.traffic else UNDATED).zone
    depot = plan.stops[plan.stops["type"] == "depot"].iloc[0]
    return moment.replace(tzinfo=zone or time_zone_at((float(depot["lat"]), float(depot["lon"]))))
