"""What decides a vehicle's roads and speeds."""

from typing import NamedTuple

AVOIDABLE = ("tolls", "ferries", "motorways", "unpaved")
FUELS = ("diesel", "petrol", "electric", "none")


class Profile(NamedTuple):
    """A vehicle's size, top speed and dislikes. None sets no limit."""

    height_m: float | None = None
    weight_t: float | None = None
    max_kph: float | None = None
    width_m: float | None = None
    length_m: float | None = None
    avoid: str = ""  # Any of `AVOIDABLE`, in that order, as in "tolls; ferries".
    # Only the exemptions of zones ask for these two.
    fuel: str = FUELS[0]
    name: str = ""  # The id in the fleet.

    @property
    def physical(self) -> "Profile":
        """The profile without what only zones ask for."""
        return self._replace(fuel=FUELS[0], name="")

    # Road signs also ask for these, which are estimated from the weight.

    @property
    def axles(self) -> int:
        return 2 + sum((self.weight_t or 0) > most for most in (19, 26, 32))

    @property
    def wheels(self) -> int:
        return 4 if (self.weight_t or 0) <= 3.5 else 4 * self.axles - 2

    @property
    def axle_load_t(self) -> float | None:
        """The load on the heaviest axle: nearly two thirds, up to the EU's limit."""
        return self.weight_t and min(0.64 * self.weight_t, 11.5)

    @property
    def occupants(self) -> int:
        return 1
