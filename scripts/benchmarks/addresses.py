"""Addresses: as people typed them, with most numbers removed from the map, and from elsewhere.

python scripts/benchmarks/addresses.py typed thinned foreign speed
"""

import argparse
import re
import time
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from instance_sets import DATA

import netroute as nr
from netroute.addresses.index import AddressIndex
from netroute.addresses.matching import match_address
from netroute.addresses.parsing import Typed
from netroute.common.geo import great_circle, plane_scale
from netroute.network.sources.address_data import address_data
from netroute.network.sources.osm_file import read_addresses

PLACED = ("house", "interpolated")


@cache
def data_of(city):
    return address_data(read_addresses(DATA / "osm" / f"{city}.osm.pbf", lambda *_: None))


def index_of(data):
    return AddressIndex(data, plane_scale(np.array([street.line[0] for street in data.streets])))


def sample(items, count, seed=0):
    return [items[k] for k in np.random.default_rng(seed).permutation(len(items))[:count]]


def line_of(house):
    return Typed(f"{house.street} {house.number}, {house.postcode} {house.town}")


def respelled(house, random):
    """In up to four of the ways in which people write."""
    street, number = house.street, house.number
    if random.random() < 0.4:
        for long, short in (
            ("Boulevard", "Blvd."),
            ("Plads", "Pl."),
            ("Sankt", "Skt."),
            ("Gammel", "Gl."),
            ("Allé", "Alle"),
        ):
            street = street.replace(long, short)
    if random.random() < 0.4:
        letters = ("ae", "oe", "aa") if random.random() < 0.5 else "aoa"
        street = street.lower().translate(dict(zip(map(ord, "æøå"), letters, strict=True)))
    if random.random() < 0.3 and len(street) > 8:
        k = random.integers(1, len(street) - 2)
        street = (
            street[:k]
            + (street[k + 1] + street[k], street[k + 1], "x" + street[k + 1])[random.integers(3)]
            + street[k + 2 :]
        )
    number = re.sub(r"(\d)([A-Z])", r"\1 \2", number) if random.random() < 0.5 else number
    forms = ["{s} {n}", "{n} {s}", "{s} {n}, 3. th", "Café Blå, {s} {n}", "{s} {n} st. tv."]
    line = random.choice(forms).format(s=street, n=number)
    line = line.upper() if random.random() < 0.3 else line
    return (
        Typed(line, house.postcode, house.town)
        if random.random() < 0.5
        else Typed(f"{line}, {house.postcode} {house.town}")
    )


def report(label, kinds, found, true, metres):
    is_placed = np.isin(kinds, PLACED)
    near = great_circle(np.array(found)[is_placed], np.array(true)[is_placed]) <= metres
    share = near.mean() if len(near) else 0
    print(
        f"{label}: {is_placed.mean():.1%} of {len(kinds):,} placed, {share:.1%} of them within "
        f"{metres} m"
    )


def score(label, index, houses, addresses):
    matches = [match_address(index, own) for own in addresses]
    points = [(np.nan, np.nan) if own.point is None else own.point for own in matches]
    report(label, [own.kind for own in matches], points, [house.point for house in houses], 100)


def typed():
    table = pd.read_csv(DATA / "addresses" / "helsinki.csv", dtype={"postcode": str})
    found = nr.geocode(table.drop(columns=["lat", "lon"]), DATA / "osm" / "helsinki.osm.pbf")
    report("Helsinki", found["match"], found[["lon", "lat"]], table[["lon", "lat"]], 150)


def thinned(seed=1):
    data, random = data_of("copenhagen"), np.random.default_rng(seed)
    numbers = sorted({house[:2] for house in data.houses})
    kept = set(sample(numbers, len(numbers) // 20, seed))
    index = index_of(replace(data, houses=[house for house in data.houses if house[:2] in kept]))
    asked = sample([house for house in data.houses if house[:2] not in kept], 3000)
    score("Copenhagen, 5% of its numbers", index, asked, map(line_of, asked))
    score("The same, respelled", index, asked, [respelled(house, random) for house in asked])
    score(
        "The whole map, respelled", index_of(data), asked, [respelled(own, random) for own in asked]
    )


def foreign():
    """From other cities, and from beyond the edge of a map that is cut in half."""
    cities = ("copenhagen", "helsinki", "heidelberg", "monaco", "porto", "bologna", "new-york")
    for city in cities:
        data = data_of(city)
        if len(data.houses) < 500:
            continue
        others = [
            house
            for other in cities
            if other != city
            for house in sample(data_of(other).houses, 250)
        ]
        edge = np.median([house.point[0] for house in data.houses])
        west = replace(
            data,
            houses=[house for house in data.houses if house.point[0] < edge],
            streets=[street for street in data.streets if street.line[0][0] < edge],
            places=[own for own in data.places if own.point is None or own.point[0] < edge],
        )
        beyond = sample([house for house in data.houses if house.point[0] > edge + 0.003], 500)
        score(f"{city}, from other maps", index_of(data), others, map(line_of, others))
        score(f"{city}, from beyond the edge", index_of(west), beyond, map(line_of, beyond))


def speed():
    random, city = np.random.default_rng(0), DATA / "osm" / "copenhagen.osm.pbf"
    table = pd.DataFrame(
        [respelled(own, random) for own in sample(data_of("copenhagen").houses, 10_000)]
    )
    table.columns = ["address", "postcode", "city"]
    nr.geocode(table[:1], city)
    start = time.perf_counter()
    nr.geocode(table, city)
    print(
        f"{len(table):,} respelled addresses, from the cached index: "
        f"{time.perf_counter() - start:.1f} s"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (typed, thinned, foreign, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for part in parser.parse_args().parts:
        parts[part]()
