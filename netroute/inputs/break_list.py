"""Reads a fleet table's cell of breaks, such as `15 min 09:30-10:30; 45 min 12:00-13:30`."""

import re
from typing import Any, NamedTuple

from netroute.common.errors import InputError
from netroute.inputs.cells import duration_of, spans_of, text_of

_LENGTH = r"\d+(?:[.,]\d+)?\s*(?:min(?:ute)?s?\.?|m|h(?:ours?|rs?)?|s(?:ec(?:ond)?s?)?)(?!\w)"
_BETWEEN = re.compile(rf"[;|\n]|(?:,\s+| and | \+ )(?=(?:always )?{_LENGTH})", re.IGNORECASE)
_BREAK = re.compile(
    rf"(?P<always>always\s+)?(?P<length>{_LENGTH}|\d+(?=\s))"
    r"[\s:@(]*(?:(?:at|from|in)\s+)?(?P<spans>\d.*?)\)?",
    re.IGNORECASE,
)


class StatedBreak(NamedTuple):
    minutes: float
    spans: list[tuple[str, str]]  # The clock times between which it may start.
    is_required: bool  # Whether even a route that is over by then has it.


def breaks_of(cell: Any) -> list[StatedBreak]:
    breaks = []
    for part in filter(None, map(str.strip, _BETWEEN.split(text_of(cell)))):
        if not (found := _BREAK.fullmatch(part)):
            raise InputError(f"{part!r} is not like 15 min 09:30-10:30; 45 min 12:00-13:30.")
        length = re.sub(r"(?<=[\d\s])m$", "min", found["length"].replace(",", ".").rstrip("."))
        spans = spans_of(re.sub(" or ", ";", found["spans"], flags=re.IGNORECASE))
        breaks.append(
            StatedBreak(duration_of(length, ".", 60) or 0.0, spans, bool(found["always"]))
        )
    return breaks


def breaks_text(cell: Any) -> str:
    """Normalise a cell of breaks."""
    return "; ".join(
        f"{'always ' * is_required}{minutes:.12g} min {' or '.join(map('-'.join, spans))}"
        for minutes, spans, is_required in breaks_of(cell)
    )
