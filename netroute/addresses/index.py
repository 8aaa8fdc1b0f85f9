"""A map's streets, places and towns, by the keys of their names."""

from collections import defaultdict

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA

from netroute.addresses.spelling import key_of, marks_of, short_keys, words_of
from netroute.addresses.streets import Road, roads_of
from netroute.addresses.towns import Towns
from netroute.common.arrays import Floats
from netroute.network.sources.address_data import AddressData, House, Street

_HALF = 3
_SHORTEST_MISTYPED = 8  # In a shorter key, one wrong letter too often makes another name.


class AddressIndex:
    """Looks up names. `scale` turns (lon, lat) into the metres that its points are in."""

    def __init__(self, data: AddressData, scale: Floats) -> None:
        self.scale, self.towns = scale, Towns(data, scale)
        self._streets, self._houses = (
            defaultdict[str, list[Street]](list),
            defaultdict[str, list[House]](list),
        )
        self._names: dict[str, str] = {}  # By main key.
        self._marks: dict[str, tuple[str, ...]] = {}  # By any key.
        self._full, self._short = defaultdict[str, set[str]](set), defaultdict[str, set[str]](set)
        self._roads: dict[str, list[Road]] = {}
        self._add_streets(data)
        self._full_keys = list(self._full)
        self._by_start, self._by_end = (
            defaultdict[str, list[str]](list),
            defaultdict[str, list[str]](list),
        )
        for key in self._full_keys:
            self._by_start[key[:_HALF]].append(key)
            self._by_end[key[-_HALF:]].append(key)
        self.places = defaultdict[str, list[tuple[str, Floats]]](list)
        for names, kind, point in data.places:
            for key in {key_of(words_of(name)) for name in names if point and not kind}:
                self.places[key].append((names[0], np.asarray(point) * scale))

    def _add_streets(self, data: AddressData) -> None:
        keys: dict[tuple[str, ...], str] = {}
        for street in data.streets:
            if (names := tuple(street.names)) not in keys:
                keys[names] = self._add_names(street.names)
            self._streets[keys[names]].append(street)
        for house in data.houses:
            if (house.street,) not in keys:
                mains = self._full.get(key := key_of(words_of(house.street)), {key})
                is_known = key not in mains and len(mains) == 1
                keys[house.street,] = min(mains) if is_known else self._add_names([house.street])
            self._houses[keys[house.street,]].append(house)

    def _add_names(self, names: list[str]) -> str:
        main = key_of(words_of(names[0]))
        self._names.setdefault(main, names[0])
        for words in filter(None, map(words_of, names)):
            for key in (key_of(words), "".join(words)):  # A mistyped ending is not shortened.
                self._full[key].add(main)
                self._marks[key] = marks_of(words)
            for key in short_keys(words):
                self._short[key].add(main)
        return main

    def exactly(self, words: list[str]) -> set[str]:
        """Return the main keys of the streets with this name, or else with this short form."""
        key = key_of(words)
        mains = self._full.get(key) or self._short.get(key, set())
        return {key} if key in mains else mains

    def mistyped(self, words: list[str]) -> set[str]:
        """Return the main keys of the streets whose name is one typing error away."""
        if len(key := key_of(words)) < _SHORTEST_MISTYPED:
            return set()
        alike = {
            *self._by_start.get(key[:_HALF], ()),
            *self._by_end.get(key[-_HALF:], ()),
        }  # One error spares one end.
        near = process.extract(key, sorted(alike), scorer=OSA.distance, score_cutoff=1, limit=9)
        return {
            main
            for own, *_ in near
            if self._marks[own] == marks_of(words)
            for main in self._full[own]
        }

    def similar(self, words: list[str]) -> list[str]:
        """Name a few streets to suggest for a name that the map lacks."""
        near = process.extract(
            key_of(words),
            self._full_keys,
            scorer=OSA.normalized_similarity,
            score_cutoff=0.7,
            limit=3,
        )
        return list(dict.fromkeys(self._names[min(self._full[own])] for own, *_ in near))

    def roads(self, main: str) -> list[Road]:
        if main not in self._roads:
            streets, houses = self._streets.get(main, []), self._houses.get(main, [])
            self._roads[main] = roads_of(self._names[main], streets, houses, self.scale)
        return self._roads[main]
