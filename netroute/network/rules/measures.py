"""Heights, widths, lengths and weights, as OpenStreetMap's mappers spell them."""

import re

_METRES = {"": 1.0, "m": 1.0, "meter": 1.0, "metre": 1.0, "metro": 1.0, "mt": 1.0, "cm": 0.01}
_TONNES = {"": 1.0, "t": 1.0, "tonne": 1.0, "to": 1.0, "kg": 0.001, "lb": 0.00045359}
# A plain "ton" may be metric, short or long. The lightest is the cautious reading.
_TONNES |= {"st": 0.90718, "ton": 0.90718, "shortton": 0.90718, "lt": 1.01605}
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_FEET = re.compile(rf"{_NUMBER}(?:'|ft\.?|feet|foot)(?:-?{_NUMBER}(?:\"|''|in\.?|inch|inches)?)?")
_MARKS = str.maketrans("\u2032\u2019\u00b4\u2033\u201d", "'''\"\"")


def parse_metres(text: str) -> float | None:
    """Parse `3.5`, `3,5 meters`, `12'6"`, `11 ft 6 in` or the lowest of a list, or else None."""
    return _lowest([_feet(part) or _measure(part, _METRES) for part in _parts(text)])


def parse_tonnes(text: str) -> float | None:
    """Parse `7.5`, `7.5 tonnes`, `3500 kg`, `60,000 lbs` or the lowest of a list, or else None."""
    return _lowest([_measure(part, _TONNES) for part in _parts(text)])


def _parts(text: str) -> list[str]:
    return re.split("[;|]", re.sub(r"\s", "", text.lower().translate(_MARKS)))


def _lowest(sizes: list[float | None]) -> float | None:
    return min(filter(None, sizes), default=None)


def _feet(text: str) -> float | None:
    if not (match := _FEET.fullmatch(text)):
        return None
    feet, inches = (float(part.replace(",", ".")) for part in match.groups("0"))
    return 0.3048 * feet + 0.0254 * inches


def _measure(text: str, units: dict[str, float]) -> float | None:
    # Pounds and kilograms come in thousands, so there a mark before three digits groups them.
    text = re.sub(r"(?<=\d)[.,](?=\d{3}(?:lb|kg))", "", text)
    match = re.fullmatch(rf"{_NUMBER}([a-z]*?)s?\.?", text)
    return (
        float(match[1].replace(",", ".")) * units[match[2]] if match and match[2] in units else None
    )
