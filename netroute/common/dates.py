"""The planned day in the calendar: its date, its type and the city's time zone."""

import datetime
from contextlib import suppress
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from netroute.common.errors import InputError, closest

DateLike = str | datetime.date


class LocalDay(NamedTuple):
    """What readers need to know of the day. Either may be unknown."""

    date: datetime.date | None = None
    zone: ZoneInfo | None = None

    @classmethod
    def of(cls, date: DateLike | None, time_zone: str | None) -> "LocalDay":
        """Check the arguments `date` and `time_zone`."""
        return cls(
            None if date is None else _parse_date(date),
            None if time_zone is None else _parse_zone(time_zone),
        )

    @property
    def time_zone(self) -> str | None:
        return self.zone.key if self.zone else None


UNDATED = LocalDay()


def _parse_date(date: DateLike) -> datetime.date:
    with suppress(ValueError, TypeError, AttributeError):
        day = date if isinstance(date, datetime.date) else datetime.date.fromisoformat(date.strip())
        if 1970 < day.year < 2200:
            return datetime.date(day.year, day.month, day.day)
    raise InputError(f"The date must be a day such as 2026-03-21, not {date!r}.")


def _parse_zone(name: str) -> ZoneInfo:
    with suppress(LookupError, ValueError, OSError):
        return ZoneInfo(str(name))
    by_city = {zone.rpartition("/")[2].lower(): zone for zone in sorted(available_timezones())}
    guess = closest(str(name).rpartition("/")[2].lower(), by_city)
    hint = f" Did you mean {by_city[guess]!r}?" if guess else ""
    raise InputError(f"The time zone must be a name such as 'Europe/Lisbon', not {name!r}.{hint}")


def type_of_day(date: datetime.date) -> str:
    """Return "weekday", "saturday" or "sunday", by the day of the week alone."""
    return {5: "saturday", 6: "sunday"}.get(date.weekday(), "weekday")
