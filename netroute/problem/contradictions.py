"""Matches the pairs of a stop list, and refuses pairs and pins that cannot be kept."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from netroute.common.errors import some_of
from netroute.inputs.table import raise_all
from netroute.problem.vehicles import VehicleType, skills_of

Row = dict[str, Any]


def amounts_of(row: Row, kind: str, units: list[str]) -> tuple[float, ...]:
    """Return a row's "demand" or "pickup" in each unit."""
    return tuple(row.get(kind + unit, 0.0) for unit in units)


def _name_rows(rows: list[Row]) -> str:
    return f"the row{'s' * (len(rows) > 1)} of {some_of([repr(row['id']) for row in rows])}"


def match_pairs(rows: list[Row], units: list[str]) -> dict[str, str]:
    """Return the partner of each stop that is in a pair."""
    by_pair, partners, faults = defaultdict(list), dict[str, str](), []
    for row in rows:
        if row.get("pair"):
            by_pair[row["pair"]].append(row)
    for pair, own in by_pair.items():
        if fault := _find_pair_fault(own, units):
            faults.append(f"The pair {pair!r}, in {_name_rows(own)}: {fault}.")
        else:
            partners |= {own[0]["id"]: own[1]["id"], own[1]["id"]: own[0]["id"]}
    if alone := [r for r in rows if r.get("max_ride_minutes", -1) >= 0 and not r.get("pair")]:
        faults.append(f"max_ride_minutes is for a pair, and there is none in {_name_rows(alone)}.")
    raise_all(faults)
    return partners


def _find_pair_fault(rows: list[Row], units: list[str]) -> str | None:
    if len(rows) != 2:
        return "a pair needs two rows, one with a pickup and one with a demand"
    first, second = sorted(rows, key=lambda row: any(amounts_of(row, "demand", units)))
    goods = amounts_of(first, "pickup", units)
    if not any(goods) or any(
        amounts_of(first, "demand", units) + amounts_of(second, "pickup", units)
    ):
        return "one row needs only a pickup, and the other only a demand"
    if goods != amounts_of(second, "demand", units):
        return "its pickup and its demand differ"
    if first.get("pin_position") == "last" or second.get("pin_position") == "first":
        return "pin_position puts the delivery before the pickup"
    return None


def check_pins(rows: list[Row], partners: dict[str, str], vehicles: list[VehicleType]) -> None:
    """Refuse pins to vehicles that do not exist or cannot serve, and pins that clash."""
    pinned = {row["id"]: row for row in rows if row.get("pin_vehicle") or row.get("pin_position")}
    options = {
        name: [v for v in vehicles if row.get("pin_vehicle", "") in ("", *v.pin_names)]
        for name, row in pinned.items()
    }
    faults = []
    for name, row in pinned.items():
        if row.get("pin_vehicle") and (fault := _find_pin_fault(row, options[name], vehicles)):
            faults.append(f"In {_name_rows([row])}, {fault}.")
        elif name < (other := partners.get(name, "")) and not {*options[name]} & {
            *options.get(other, vehicles)
        }:
            faults.append(
                f"The pair in {_name_rows([row, pinned[other]])} is pinned to two vehicles."
            )
    raise_all(faults or list(_find_crowded_ends(list(pinned.values()), options)))


def _find_pin_fault(
    row: Row, options: list[VehicleType], vehicles: list[VehicleType]
) -> str | None:
    pin, skills = row["pin_vehicle"], skills_of(row["skills"])
    if not options:
        return (
            f"pin_vehicle {pin!r} is not in the fleet, which has "
            f"{some_of(dict.fromkeys(v.id for v in vehicles))}"
        )
    if Counter(v.label for v in options if v.number)[pin] > 1:
        return f"pin_vehicle {pin!r} could be at any depot. Give a fleet table"
    if not any(skills <= vehicle.skills for vehicle in options):
        return f"pin_vehicle {pin!r} lacks the skill {some_of(sorted(skills - options[0].skills))}"
    return None


def _find_crowded_ends(rows: list[Row], options: dict[str, list[VehicleType]]) -> Iterator[str]:
    """Yield a message wherever more stops are to be first, or last, than there are vehicles."""
    for position in ("first", "last"):
        at_end = [row for row in rows if row.get("pin_position") == position]
        for vehicles in dict.fromkeys(frozenset(options[row["id"]]) for row in at_end):
            rivals = [row for row in at_end if vehicles.issuperset(options[row["id"]])]
            if len(rivals) > sum(vehicle.count or len(rows) for vehicle in vehicles):
                names = some_of(sorted({vehicle.name for vehicle in vehicles}))
                yield f"Not all of {_name_rows(rivals)} can be {position} on {names}."
