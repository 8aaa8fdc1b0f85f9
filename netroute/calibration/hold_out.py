"""The days that a calibration tests on, instead of fitting on them."""

import datetime

import pandas as pd

from netroute.common.errors import InputError

HELD_OUT_SHARE = 0.3  # By default the last days are held out, with about this share of the data.


def parse_first_day(given: str | datetime.date | None) -> pd.Timestamp | None:
    if given is None:
        return None
    try:
        return pd.Timestamp(datetime.date.fromisoformat(str(given)[:10]))
    except ValueError:
        raise InputError(
            f"The first held-out day must be like 2023-03-22, not {given!r}."
        ) from None


def check_hold_out(
    first: pd.Timestamp, earliest: pd.Timestamp, latest: pd.Timestamp, label: str
) -> None:
    """Refuse a first held-out day that leaves no days on one side."""
    if not earliest < first <= latest:
        raise InputError(
            f"{label} runs from {earliest.date()} to {latest.date()}. Holding out the days from "
            f"{first.date()} leaves none to fit on, or none to test on."
        )
