"""Finds the street, the house number, the postcode and the town in a typed address."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from netroute.addresses.house_numbers import asked_numbers
from netroute.addresses.index import AddressIndex
from netroute.addresses.spelling import NAME_PARTS, STREET_TYPES, is_ordinal, spelt, tokens_of
from netroute.addresses.towns import Locality, postcode_key, town_key

_BREAK = ","  # Stands between the parts of an address.
_MOST_WORDS, _MOST_LETTERS = 7, 300
_NUMBER_SIGNS = {"no", "nr", "n", "num", "numero"}
# A number beside one of these is no house number.
_BEFORE_UNIT = {"apt", "suite", "ste", "unit", "flat", "room", "floor", "fl", "box", "piso", "top"}
_AFTER_UNIT = {
    "floor",
    "fl",
    "sal",
    "krs",
    "kerros",
    "og",
    "stock",
    "etage",
    "piano",
    "andar",
    "th",
    "tv",
}


class Typed(NamedTuple):
    """An address as the user gave it. All but `line` may be empty."""

    line: str
    postcode: str = ""
    town: str = ""


class Reading(NamedTuple):
    streets: set[str]  # Their main keys. Empty if none was found.
    numbers: list[str]  # What the house number may be, the likeliest first.
    locality: Locality
    parts: list[list[str]]  # The spelt words of each part, which may name a place.
    is_doubtful: bool  # Whether the street's name was mistyped, or ran on into other words.


class _Found(NamedTuple):
    rank: tuple[int, ...]
    streets: set[str]
    first: int  # The tokens of the street and its number.
    end: int
    numbers: list[str]
    is_doubtful: bool


def read_address(index: AddressIndex, typed: Typed) -> Reading:
    parts = list(
        filter(None, map(tokens_of, re.split(r"[,;()\n|]| - | / ", typed.line[:_MOST_LETTERS])))
    )
    tokens = [_BREAK, *(token for part in parts for token in (*part, _BREAK))]
    found = max(
        _find_streets(index, tokens, mistyped=False), default=None, key=lambda own: own.rank
    )
    if found is None or found.is_doubtful:
        others = [*filter(None, [found]), *_find_streets(index, tokens, mistyped=True)]
        found = max(others, default=None, key=lambda own: own.rank)
    names = [list(map(spelt, part)) for part in parts]
    if found is None:
        rest = tokens[len(parts[0]) + 1 :] if parts else []
        return Reading(set(), [], _locality(index, typed, rest, []), names, True)
    locality = _locality(index, typed, tokens[found.end :], tokens[: found.first])
    return Reading(found.streets, found.numbers, locality, names, found.is_doubtful)


def _is_number(token: str) -> bool:
    return token[0] == "#" or token[0].isdigit()


def _find_streets(index: AddressIndex, tokens: list[str], *, mistyped: bool) -> Iterator[_Found]:
    """Yield each run of words that names a street, unless its neighbours make it another."""
    words = [token if token == _BREAK else spelt(token) for token in tokens]
    for first in (k for k, token in enumerate(tokens) if token != _BREAK):
        for end in range(first + 1, min(tokens.index(_BREAK, first), first + _MOST_WORDS) + 1):
            before, after = words[first - 1], words[end]
            if after == "n" and _is_number(tokens[end + 1]) and words[end - 1] not in STREET_TYPES:
                after = "no"  # For "numero", and not for north.
            runs_on = sum(
                not (own == _BREAK or _is_number(own) or own in _NUMBER_SIGNS - {"n"})
                for own in (before, after)
            )
            if (runs_on and mistyped) or all(map(_is_number, tokens[first:end])):
                continue
            is_letter = (
                len(tokens[first - 1]) == 1
                and first > 1
                and _is_number(tokens[first - 2])
                and before not in "nsew"
            )
            if (
                (before in NAME_PARTS and not is_letter)
                or after in NAME_PARTS
                or is_ordinal(tokens[first - 1])
            ):
                continue
            if streets := (index.mistyped if mistyped else index.exactly)(words[first:end]):
                numbers, *span = _number_beside(tokens, first, end, words[end - 1] in STREET_TYPES)
                rank = bool(numbers), -runs_on, not mistyped, sum(map(len, words[first:end]))
                yield _Found(rank, streets, span[0], span[1], numbers, mistyped or runs_on > 0)


def _number_beside(
    tokens: list[str], first: int, end: int, ends_in_type: bool
) -> tuple[list[str], int, int]:
    """Return the house number after or before a street's tokens, and the span of both."""
    padded = [*tokens, _BREAK, _BREAK, _BREAK]
    after = end + (padded[end] == _BREAK)
    after += padded[after] in _NUMBER_SIGNS
    before = first - 1 - (first > 1 and padded[first - 1] == _BREAK)
    letter_before = padded[before] if len(padded[before]) == 1 and padded[before].isalpha() else ""
    before -= bool(letter_before)
    has_after, has_before = (_is_house_number(padded, k, k > end) for k in (after, before))
    if has_before and (not has_after or (ends_in_type and before + 2 >= first) or after > end):
        return asked_numbers(padded[before], letter_before, comes_first=True), before, end
    if has_after:
        letter = (
            padded[after + 1] if len(padded[after + 1]) == 1 and padded[after + 1].isalpha() else ""
        )
        return asked_numbers(padded[after], letter, comes_first=False), first, after + 1
    return [], first, end


def _is_house_number(tokens: list[str], index: int, stands_apart: bool) -> bool:
    token = tokens[index]
    if index < 1 or not _is_number(token) or is_ordinal(token) or tokens[index - 1] in _BEFORE_UNIT:
        return False
    is_postcode = stands_apart and len(token) >= 4 and token.replace("-", "").isdecimal()
    is_floor = tokens[index + 1] in _AFTER_UNIT and stands_apart
    return not (is_postcode or is_floor or len(token.lstrip("#").split("-")[0].split("/")[0]) > 6)


def _locality(index: AddressIndex, typed: Typed, after: list[str], before: list[str]) -> Locality:
    """Take the town and the postcode from their columns, or else from the rest of the line."""
    runs = [run.split() for run in " ".join(after).split(_BREAK) if run.strip()]
    codes = (own for own in (*after, *before) if len(own) >= 4 and own.replace("-", "").isdecimal())
    postcode = typed.postcode or next(codes, "") or "".join(filter(str.isdecimal, typed.town))[:7]
    texts = [typed.town] if typed.town else [" ".join(run) for run in runs]
    others = [] if typed.town else " ".join(before).split(_BREAK)
    known = next(filter(None, map(index.towns.named, [*texts, *filter(str.strip, others)])), None)
    # An unknown word is a town if it has its column, follows a postcode, or ends the line.
    last = next((run for run in runs if postcode in run[:-1]), runs[-1] if runs else [])
    is_town = postcode in last or not (typed.postcode or any(map(_is_number, last)))
    unknown = typed.town or " ".join(last) * is_town
    key = town_key(unknown)
    return Locality(known or key * (len(key) > 2), postcode_key(postcode) * (len(postcode) > 2))
