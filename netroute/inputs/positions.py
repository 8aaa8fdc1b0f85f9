"""Parsers for cells with a position: degrees in their usual notations, and whole points."""

import re
import unicodedata
from typing import Any

from netroute.common.errors import InputError
from netroute.inputs.cells import number_of, text_of

_PART = r"\d+(?:[.,]\d+)?"
_SEXAGESIMAL = re.compile(
    rf"""(?P<before>[NSEWO+-])? \s* (?P<degrees>{_PART})
    (?: \s* [°d:\s] \s* (?: (?P<minutes>{_PART})
        (?: \s* [':\s] \s* (?: (?P<seconds>{_PART}) \s* (?:"|'')? )? )? )? )?
    \s* (?P<after>[NSEWO])?""",
    re.VERBOSE | re.IGNORECASE,
)
# Word processors curl the marks of minutes and seconds, and some keyboards lack the degree sign.
_MARKS = str.maketrans("\u2032\u2019\u2018\u00b4\u2033\u201d\u201c\u00ba\u02da", "''''\"\"\"°°")
_HEMISPHERES = {"lat": {"N": 1, "S": -1}, "lon": {"E": 1, "W": -1}}
_WKT_POINT = re.compile(
    r"(?:SRID=4326;)?\s*POINT\s*Z?\s*\(\s*(\S+)\s+([^\s)]+)[^)]*\)", re.IGNORECASE
)
# Where a point may be cut in two, surest first: after a hemisphere, before one, at a separator.
_CUTS = (
    r"(?<=[\d\s°'\"][NSEW])[\s,;/]*(?=\d)",
    r"[\s,;/]+(?=[NSEW]\s*\d)",
    "[;/|]",
    r",\s",
    r"\s+",
    ",",
)


def degrees_of(cell: Any, axis: str) -> float | None:
    """Parse a "lat" or a "lon", as a decimal number or like 45°24'36"N. None for an empty cell."""
    text = unicodedata.normalize("NFKC", text_of(cell).translate(_MARKS))
    match = _SEXAGESIMAL.fullmatch(text)
    if match is None or not re.search("[°:nsewo]", text, re.IGNORECASE):
        return number_of(cell)
    degrees, minutes, seconds = (
        number_of(match[part]) or 0 for part in ("degrees", "minutes", "seconds")
    )
    if minutes >= 60 or seconds > 60 or (match["before"] and match["after"]):
        raise InputError(f"{text!r} is not like 45°24'36\"N.")
    side = (match["before"] or match["after"] or "+").upper()
    return _sign_of(side, axis, text) * (degrees + minutes / 60 + seconds / 3600)


def _sign_of(side: str, axis: str, text: str) -> int:
    signs = _HEMISPHERES[axis] | {"+": 1, "-": -1}
    if side == "O":
        raise InputError(f"{text!r}: O is east in German and west in French. Write E or W.")
    if side not in signs:
        raise InputError(
            f"{text!r} is not {' or '.join(_HEMISPHERES[axis])}. Are lat and lon swapped?"
        )
    return signs[side]


def point_of(cell: Any, first_axis: str = "") -> tuple[str, str]:
    """Split a point into the texts of its latitude and longitude, which are empty if the cell is.

    The latitude comes first, as map sites write it, unless `first_axis` or the notation says
    otherwise.
    """
    if not (text := text_of(cell).translate(_MARKS)):
        return "", ""
    if wkt := _WKT_POINT.fullmatch(text):
        return wkt[2], wkt[1]
    if text.startswith("[") and not first_axis:
        raise InputError(
            f"{text!r} may be in either order. Name the column 'lat, lon' or 'lon, lat'."
        )
    first, second = _halves(text.strip("()[] "))
    is_lon_first = re.search("[NS]", second) if re.search("[NSW]", text) else first_axis == "lon"
    return (second, first) if is_lon_first else (first, second)


def _halves(text: str) -> tuple[str, str]:
    for cut in _CUTS[text.startswith(tuple("NSEW")) :]:
        parts = [part.strip() for part in re.split(cut, text)]
        # Two whole numbers are more likely one number with a decimal comma.
        if len(parts) == 2 and all(re.search(r"\d[.,°]", part) or cut != "," for part in parts):
            return parts[0], parts[1]
    raise InputError(f"{text!r} is not a position like '45.41, 11.88'.")


def is_point(cell: Any) -> bool:
    """Tell whether a cell holds a latitude and a longitude, rather than any two numbers."""
    text = text_of(cell)
    try:
        lat, lon = point_of(text, "lat")
        degrees = degrees_of(lat, "lat"), degrees_of(lon, "lon")
    except InputError:
        return False
    return None not in degrees and bool(re.search(r"[.,]\d{3}|°|POINT", text, re.IGNORECASE))
