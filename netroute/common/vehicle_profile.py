"""What decides a vehicle's roads and speeds."""

from typing import NamedTuple

AVOIDABLE = ("tolls", "ferries", "motorways", "unpaved")


class Profile(NamedTuple):
    """A vehicle's size, top speed and dislikes. None sets no limit."""

    height_m: float | None = None
    weight_t: float | None = None
    max_kph: float | None = None
    width_m: float | None = None
    length_m: float | None = None
    avoid: str = ""  # Any of `AVOIDABLE`, in that order, as in "tolls; ferries".
