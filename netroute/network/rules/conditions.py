"""OpenStreetMap's conditional tags, such as `no @ (Mo-Fr 07:00-10:00 AND weight>7.5)`."""

import operator
import re
from functools import cache, reduce
from typing import NamedTuple

from netroute.common.vehicle_profile import Profile
from netroute.network.rules.measures import parse_metres, parse_tonnes
from netroute.network.rules.road_day import ANY_DAY, RoadDay
from netroute.network.rules.weekly_hours import (
    ALWAYS,
    NEVER,
    SUN_WITH_OFFSET,
    UNKNOWN,
    When,
    parse_hours,
)

# By a condition's word: the attribute of `Profile` that it tests.
_SIZES = {
    "weight": "weight_t", "gcweight": "weight_t", "axleload": "axle_load_t", "height": "height_m",
    "width": "width_m", "length": "length_m", "axles": "axles", "wheels": "wheels",
    "occupants": "occupants",
}  # fmt: skip
_COMPARISON = re.compile(rf"(?:max)?({'|'.join(_SIZES)})(?:rating)?\s*([<>]=?|=)(.+)")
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
_BAD_WEATHER = re.compile(
    r"(heavy |strong |high )?(wet|rain|snow|ice|icy|frost|fog|storm|wind|avalanche|flood|water)"
    r"(s|y|ed|ing|fall)?|bad weather|hochwasser"
)
# No calendar tells these, and an ordinary day has none.
_OCCASIONS = re.compile(
    r"(special |public )?(event|festival|feast|fair|carnival|parade|race|match|game|concert)s?"
    r"( days?)?|(forest |wild)?fires?|smog( alert)?"
)


class Clause(NamedTuple):
    """One clause of a conditional tag: a value, and when and for whom it holds."""

    value: str  # The text before the `@`, such as `no` or `7.5`.
    terms: tuple[str, ...] = ()  # Hours, weather and other users, which must all hold.
    sizes: tuple[tuple[str, str, float], ...] = ()  # Such as ("weight_t", ">", 7.5).
    for_delivery: bool = False  # Whether it holds only for those with a stop there.
    is_readable: bool = True

    def when_for(self, vehicle: Profile, day: RoadDay) -> When:
        """Return when the clause holds for a vehicle. A size that is not given counts as 0."""
        fits = (
            _OPERATORS[sign](getattr(vehicle, name) or 0, size) for name, sign, size in self.sizes
        )
        whens = (_when_of(term, day) or UNKNOWN for term in self.terms)
        return reduce(operator.and_, whens, ALWAYS) if all(fits) else NEVER


@cache
def parse_conditional(text: str) -> tuple[Clause, ...]:
    """Parse a conditional tag. A term that is unreadable may hold at any time."""
    # A semicolon starts a clause only if an @ follows it, with nothing but values in between.
    pieces = re.findall(
        r"([^@]+)@((?:\([^)]*\)|[^@])*?)(?:;(?=(?:\s*[a-z_]+\s*;)*[^@;]*@)|$)", text
    )
    if not pieces:
        return (Clause(text.strip(" @"), ("?",), is_readable=False),)
    return tuple(_parse_clause(value.strip(" ;(").lower(), terms) for value, terms in pieces)


def _parse_clause(value: str, terms: str) -> Clause:
    clause = Clause(value)
    bare = re.sub(f"({SUN_WITH_OFFSET})|[()]", lambda found: found[1] or " ", terms)
    for term in (own.strip(" ;") for own in re.split(r"\band\b", bare, flags=re.IGNORECASE)):
        if size := _parse_comparison(term.lower()):
            clause = clause._replace(sizes=(*clause.sizes, size))
        elif _words_of(term) & _OUR_PURPOSES:
            clause = clause._replace(for_delivery=True)
        else:
            is_readable = clause.is_readable and _when_of(term, ANY_DAY) is not None
            clause = clause._replace(terms=(*clause.terms, term), is_readable=is_readable)
    return clause


def _words_of(term: str) -> set[str]:
    return set(re.split(r"\s*(?:[;,]|\bor\b)\s*", term.lower().replace("_", " ").strip('"')))


def _when_of(term: str, day: RoadDay) -> When | None:
    """Return when a term holds, or None if it is unreadable."""
    words = {
        w for w in _words_of(term) if not (_OTHER_USERS.fullmatch(w) or _OCCASIONS.fullmatch(w))
    }
    if not words:
        return NEVER
    if all(map(_BAD_WEATHER.fullmatch, words)):
        return UNKNOWN if day == ANY_DAY else ALWAYS if day.is_bad_weather else NEVER
    return parse_hours(term, day)


def _parse_comparison(term: str) -> tuple[str, str, float] | None:
    if not (match := _COMPARISON.fullmatch(term)):
        return None
    name, sign, text = match.groups()
    size = parse_tonnes(text) if _SIZES[name].endswith("_t") else parse_metres(text)
    return None if size is None else (_SIZES[name], sign, size)
