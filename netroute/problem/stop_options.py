"""The options that change every row of a stop list."""

import numbers
from typing import NamedTuple

import numpy as np
import pandas as pd

from netroute.common.errors import InputError
from netroute.inputs.fleet import Fleet
from netroute.problem.splitting import split_orders


class StopOptions(NamedTuple):
    """The arguments of `plan_tours` with these names. They are written into the stop list."""

    kerb_side: bool = False
    late_minutes: float | None = None
    finish_in_window: bool = False
    split: bool = False

    def apply(self, stops: pd.DataFrame, fleet: Fleet) -> pd.DataFrame:
        """Return a checked stop list with the options' columns. A stop's own late_minutes stay."""
        is_stop = stops["type"] == "stop"
        for column in ("kerb_side", "finish_in_window"):
            if getattr(self, column):
                stops = stops.assign(**{column: np.where(is_stop, "yes", stops.get(column, ""))})
        if (minutes := self.late_minutes) is not None:
            if not (isinstance(minutes, numbers.Real) and 0 <= float(minutes) <= 1440):
                raise InputError(f"late_minutes must be a number from 0 to 1440, not {minutes!r}.")
            own = stops.reindex(columns=["late_minutes"])["late_minutes"]
            stops = stops.assign(late_minutes=own.mask(own.isna() & is_stop, minutes))
        return split_orders(stops, fleet) if self.split else stops
