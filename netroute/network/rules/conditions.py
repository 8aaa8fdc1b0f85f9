"""OpenStreetMap's conditional tags, such as `no @ (Mo-Fr 07:00-10:00 AND weight>7.5)`."""

import operator
import re
from functools import cache
from typing import NamedTuple

from netroute.common.vehicle_profile import Profile
from netroute.network.rules.measures import parse_metres, parse_tonnes
from netroute.network.rules.weekly_hours import ALWAYS, NEVER, UNKNOWN, When, parse_hours

_COMPARISON = re.compile(r"(?:max)?(weight|height|width|length)(?:rating)?\s*([<>]=?|=)(.+)")
_OPERATORS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
}
_OUR_PURPOSES = {"destination", "delivery", "loading", "customers"}
_OTHER_USERS = re.compile(
    "hazmat.*|trailer|caravan|disabled|psv|bus|taxi|agricultural|forestry|emergency|doctor|bicycle"
)


class Clause(NamedTuple):
    """One clause of a conditional tag: a value, and when and for whom it holds."""

    value: str  # The text before the `@`, such as `no` or `7.5`.
    when: When = ALWAYS
    sizes: tuple[tuple[str, str, float], ...] = ()  # Such as ("weight_t", ">", 7.5).
    for_delivery: bool = False  # Whether it holds only for those with a stop there.
    is_readable: bool = True

    def when_for(self, vehicle: Profile) -> When:
        """Return when the clause holds for a vehicle. A size that is not given counts as 0."""
        fits = (
            _OPERATORS[sign](getattr(vehicle, name) or 0, size) for name, sign, size in self.sizes
        )
        return self.when if all(fits) else NEVER


@cache
def parse_conditional(text: str) -> tuple[Clause, ...]:
    """Parse a conditional tag. A term that is unreadable, such as `wet`, may hold at any time."""
    # A semicolon starts a clause only if an @ follows it, with nothing but values in between.
    pieces = re.findall(
        r"([^@]+)@((?:\([^)]*\)|[^@])*?)(?:;(?=(?:\s*[a-z_]+\s*;)*[^@;]*@)|$)", text
    )
    if not pieces:
        return (Clause(text.strip(" @"), UNKNOWN, is_readable=False),)
    return tuple(_parse_clause(value.strip(" ;(").lower(), terms) for value, terms in pieces)


def _parse_clause(value: str, terms: str) -> Clause:
    clause = Clause(value)
    for term in re.split(r"\band\b", re.sub("[()]", " ", terms), flags=re.IGNORECASE):
        words = set(re.split(r"\s*[;,]\s*", term.strip(" ;").lower()))
        if size := _parse_comparison(term.strip().lower()):
            clause = clause._replace(sizes=(*clause.sizes, size))
        elif words & _OUR_PURPOSES:
            clause = clause._replace(for_delivery=True)
        else:
            when = (
                NEVER if all(map(_OTHER_USERS.fullmatch, words)) else parse_hours(term.strip(" ;"))
            )
            is_readable = clause.is_readable and when is not None
            clause = clause._replace(when=clause.when & (when or UNKNOWN), is_readable=is_readable)
    return clause


def _parse_comparison(term: str) -> tuple[str, str, float] | None:
    if not (match := _COMPARISON.fullmatch(term)):
        return None
    name, sign, text = match.groups()
    size = parse_tonnes(text) if name == "weight" else parse_metres(text)
    return None if size is None else (f"{name}_{'t' if name == 'weight' else 'm'}", sign, size)
