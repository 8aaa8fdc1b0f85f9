"""What a traffic's date means on a map: a public holiday, and the day of the roads' rules."""

from dataclasses import replace

from netroute.network.roads import Roads
from netroute.network.rules.road_day import RoadDay, is_public_holiday
from netroute.traffic.settings import Traffic


def with_holidays(roads: Roads, traffic: Traffic) -> Traffic:
    """Return the traffic of a Sunday if the date is a public holiday on the map."""
    date = traffic.local_day.date
    return (
        replace(traffic, day="sunday") if date and is_public_holiday(date, roads.place) else traffic
    )


def road_day(roads: Roads, traffic: Traffic) -> RoadDay:
    date = traffic.local_day.date
    return RoadDay(traffic.day, traffic.weather == "bad", date, roads.place if date else None)
