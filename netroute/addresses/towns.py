"""Tells whether a typed town and postcode fit a point of the map."""

import re
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA
from scipy.spatial import KDTree

from netroute.addresses.spelling import fold, key_of, words_of
from netroute.common.arrays import Floats
from netroute.network.sources.address_data import AddressData, House

CONTRADICTS, UNKNOWN, NEAR, FITS = range(-1, 3)

_NEIGHBOURS, _NEIGHBOURHOOD_M = 12, 1200.0
_REACH_M = {"city": 20_000, "municipality": 10_000, "town": 6000, "borough": 6000}
_VILLAGE_REACH_M = 3000


class Locality(NamedTuple):
    """The keys of a typed town and postcode. Either may be empty."""

    town: str
    postcode: str


@lru_cache(maxsize=10_000)
def town_key(text: str) -> str:
    """Return the key of a town's name, without a district or a state after it: København K."""
    words = [word for word in words_of(text) if not word[0].isdigit()]
    while len(words) > 1 and len(words[-1]) <= 2:
        words.pop()
    return key_of(words)


@lru_cache(maxsize=10_000)
def postcode_key(text: str) -> str:
    """Return a postcode without its country's letters, and the zeros that a spreadsheet drops."""
    return re.sub(r"^[a-z]{1,3}-|(?<=^\d{5})-\d{4}$|[\W_]", "", fold(text).strip()).lstrip("0")


class Towns:
    def __init__(self, data: AddressData, scale: Floats) -> None:
        self._postcodes, self._postal_towns = (
            _Labels(
                [(key(house[field]), house.point) for house in data.houses if house[field]], scale
            )
            for key, field in (
                (postcode_key, House._fields.index("postcode")),
                (town_key, House._fields.index("town")),
            )
        )
        self._centres = defaultdict[str, list[tuple[Floats, float]]](list)
        self._synonyms = defaultdict[str, set[str]](set)
        for names, kind, point in (place for place in data.places if place.kind):
            keys = set(map(town_key, names))
            for key in keys:
                self._synonyms[key] |= keys
                self._centres[key] += (
                    [(np.asarray(point) * scale, _REACH_M.get(kind, _VILLAGE_REACH_M))]
                    if point
                    else []
                )
        self._names = sorted({*self._centres, *self._postal_towns.known} - {""})

    def named(self, text: str) -> str | None:
        """Return the key of the town that a text names, if the map knows it."""
        key = town_key(text)
        if key in self._centres or key in self._postal_towns.known:
            return key
        near = len(key) > 5 and process.extractOne(
            key, self._names, scorer=OSA.distance, score_cutoff=1
        )
        return str(near[0]) if near else None

    def fit(self, asked: Locality, point: Floats, house: House | None = None) -> int:
        """Rate a point, and the house there if there is one. A postcode outweighs a town."""
        postcode, town = (
            self._fit_postcode(asked.postcode, point, house),
            self._fit_town(asked.town, point, house),
        )
        if postcode == FITS:
            return FITS + max(town, UNKNOWN)
        return CONTRADICTS if CONTRADICTS in (postcode, town) else max(postcode, town)

    def _fit_postcode(self, asked: str, point: Floats, house: House | None) -> int:
        if not asked:
            return UNKNOWN
        own = postcode_key(house.postcode) if house else ""
        near = [own] if asked == own else self._postcodes.near(point)
        if asked in ([own] if own else near[:3]):
            return FITS
        if self._postcodes.metres_to(asked, point) <= _NEIGHBOURHOOD_M:
            return NEAR
        # A map with few addresses lacks most postcodes, so one of the same district passes.
        district = asked[: max(len(asked) - 2, 1) if own else max(len(asked) - 3, 1)]
        is_alike = asked not in self._postcodes.known and any(
            other.startswith(district) for other in near
        )
        return UNKNOWN if is_alike or not near else CONTRADICTS

    def _fit_town(self, asked: str, point: Floats, house: House | None) -> int:
        if not (asked and self._names):
            return UNKNOWN
        names, own = {asked, *self._synonyms.get(asked, ())}, town_key(house.town) if house else ""
        near = [own] if own in names else self._postal_towns.near(point)
        if own in names or (not own and names.intersection(near)):
            return FITS
        if names & self._postal_towns.known.keys() and near:
            is_at_border = (
                not own
                and min(self._postal_towns.metres_to(name, point) for name in names)
                < _NEIGHBOURHOOD_M
            )
            return UNKNOWN if is_at_border else CONTRADICTS
        if centres := self._centres.get(asked):
            return (
                NEAR
                if any(np.hypot(*(point - at)) <= reach for at, reach in centres)
                else CONTRADICTS
            )
        # A town that the map does not know lies beyond it.
        return UNKNOWN if asked in self._names else CONTRADICTS


class _Labels:
    """The postcodes, or the towns, of the houses that state one."""

    def __init__(self, labelled: list[tuple[str, tuple[float, float]]], scale: Floats) -> None:
        self._labels = [label for label, _ in labelled]
        self._points = np.reshape([point for _, point in labelled], (-1, 2)) * scale
        self._tree, self._trees = KDTree(self._points), dict[str, KDTree]()
        self.known = defaultdict[str, list[int]](list)
        for k, label in enumerate(self._labels):
            self.known[label].append(k)

    def near(self, point: Floats) -> list[str]:
        """List the labels of the houses round a point, the nearest first."""
        if not self._labels:
            return []
        found = self._tree.query(point, _NEIGHBOURS, distance_upper_bound=_NEIGHBOURHOOD_M)[1]
        return [self._labels[k] for k in found if k < len(self._labels)]

    def metres_to(self, label: str, point: Floats) -> float:
        if label not in self.known:
            return np.inf
        if label not in self._trees:
            self._trees[label] = KDTree(self._points[self.known[label]])
        return float(self._trees[label].query(point)[0])
