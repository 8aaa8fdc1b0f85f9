"""The times of day that a question names."""

import datetime
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from netroute.common.arrays import Floats
from netroute.common.clock import DAY, TimeLike, asked_times
from netroute.common.dates import type_of_day
from netroute.common.errors import InputError, check_positive, warn
from netroute.traffic.settings import Traffic

Times: TypeAlias = "TimeLike | Sequence[TimeLike] | None"


def in_the_city(moment: TimeLike, traffic: Traffic) -> TimeLike:
    """Bring a date with a time to the city's zone, and warn if the traffic is another day's."""
    if isinstance(moment, datetime.datetime) and not pd.isna(moment):
        date, zone = traffic.local_day
        moment = moment.astimezone(zone) if moment.tzinfo and zone else moment
        if type_of_day(moment) != (type_of_day(date) if date else traffic.day):
            warn(
                f"{moment:%Y-%m-%d} is a {type_of_day(moment)}, but only its time of day is read. "
                f'For that day\'s traffic, give Traffic(date="{moment:%Y-%m-%d}").'
            )
    return moment


def table_times(at: Times, every: float | None, traffic: Traffic) -> Floats:
    """Return the leaving times of a table: those of `at`, or else every so many minutes."""
    if (at is None) == (every is None):
        raise InputError('Give either at (--at), such as "08:15", or every (--every) in minutes.')
    if every is not None:
        check_positive("every", every)
        if every < 1:
            raise InputError(f"every must be at least 1 minute, not {every}.")
        return np.arange(0.0, DAY, 60 * every).round()
    given: Any = at if pd.api.types.is_list_like(at) else [at]
    if not (times := dict.fromkeys(asked_times(in_the_city(own, traffic) for own in given))):
        raise InputError("at lists no times.")
    return np.array(list(times))
