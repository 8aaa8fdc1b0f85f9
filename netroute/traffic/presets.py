"""Traffic presets for the four cases of Lecluyse, Van Woensel and Peremans (2009).

The paper's counts are not public. The hourly demand curves here are made up to fit its description.
"""

from typing import Any

_RUSH_HOURS = (
    0.10, 0.08, 0.07, 0.07, 0.12, 0.35, 0.75, 1.05, 1.05, 0.75, 0.55, 0.50,
    0.50, 0.50, 0.55, 0.75, 1.05, 1.05, 0.75, 0.50, 0.35, 0.28, 0.22, 0.15,
)  # fmt: skip
_CONGESTED = (
    0.12, 0.10, 0.08, 0.08, 0.15, 0.45, 0.85, 1.05, 1.05, 1.00, 0.98, 0.98,
    0.98, 0.98, 1.00, 1.02, 1.05, 1.05, 1.00, 0.85, 0.55, 0.40, 0.30, 0.20,
)  # fmt: skip

PRESETS: dict[str, dict[str, Any]] = {
    f"{flow}-{weather}": {"weather": weather, "demand": {"weekday": curve}, "commute": 0}
    for flow, curve in (("rush-hours", _RUSH_HOURS), ("congested", _CONGESTED))
    for weather in ("good", "bad")
}
