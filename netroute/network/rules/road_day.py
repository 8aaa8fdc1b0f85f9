"""The day for which the roads' rules are read."""

import datetime
from functools import lru_cache
from typing import NamedTuple

from opening_hours import OpeningHours

Place = tuple[float, float]  # (lat, lon)

_DAYS_OF = {"weekday": slice(0, 5), "saturday": slice(5, 6), "sunday": slice(6, 7)}


class RoadDay(NamedTuple):
    """A day with a date, or else an ordinary day of its type: no feast, flood or roadworks."""

    kind: str = "weekday"
    is_bad_weather: bool = False
    date: datetime.date | None = None
    place: Place | None = None  # With a date, it tells the public holidays and the sun's hours.

    @property
    def weekdays(self) -> slice:
        """The days of the week, from Monday, that this day may be."""
        if self.date:
            return slice(self.date.weekday(), self.date.weekday() + 1)
        return _DAYS_OF[self.kind]


# A map is built for every day: a rule that depends on the date or the weather may or may not hold.
ANY_DAY = RoadDay("any")


@lru_cache(maxsize=256)
def is_public_holiday(date: datetime.date, place: Place) -> bool:
    """Tell whether a date is a holiday in the whole of the place's country."""
    noon = datetime.datetime.combine(date, datetime.time(12))
    return bool(OpeningHours("PH", coords=place, auto_timezone=False).is_open(noon))


@lru_cache(maxsize=256)
def time_zone_at(place: Place) -> datetime.tzinfo:
    hours = OpeningHours("12:00-13:00", coords=place, auto_country=False)
    change = hours.next_change(datetime.datetime(2024, 1, 1))
    return (change and change.tzinfo) or datetime.UTC
