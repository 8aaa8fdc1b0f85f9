"""Which of OpenStreetMap's keys speak of a vehicle, and which of them wins."""

from collections.abc import Iterator, Mapping

from netroute.common.vehicle_profile import Profile
from netroute.network.rules.conditions import Clause, parse_conditional

HEAVY_ABOVE_T = 3.5  # A heavier vehicle is a lorry.
MODES = ("vehicle", "motor_vehicle", "motorcar", "goods", "hgv")
# Between them, these meet every rule that opens a road to anyone.
SAMPLE_VEHICLES = (
    Profile(),
    Profile(weight_t=3.6),
    Profile(4.0, 44.0, width_m=2.55, length_m=18.0),
)


def is_lorry(vehicle: Profile) -> bool:
    return (vehicle.weight_t or 0) > HEAVY_ABOVE_T


def modes_of(vehicle: Profile) -> tuple[str, ...]:
    """List the modes of transport that a vehicle belongs to, the most specific last."""
    return "vehicle", "motor_vehicle", "motorcar", "hgv" if is_lorry(vehicle) else "goods"


def clauses_for(
    tags: Mapping[str, str], key: str, vehicle: Profile, side: str = ""
) -> Iterator[tuple[Clause, bool]]:
    """Yield what the tags say of a vehicle under `key`, so that each clause overrules the earlier.

    A mode overrules the plain key, a `side` its mode, and a condition its side. Each clause comes
    with whether it may only tighten: `motorcar` often bans lorries too, but never invites them.
    """
    for mode in ("", *modes_of(vehicle)):
        stem = (mode or key) if key == "access" else f"{key}:{mode}".rstrip(":")
        only_tightens = mode == "motorcar" and is_lorry(vehicle)
        for name in (stem, f"{stem}:{side}"):
            if name in tags:
                yield Clause(tags[name].strip().lower()), only_tightens
            if text := tags.get(f"{name}:conditional"):
                yield from ((clause, only_tightens) for clause in parse_conditional(text))
