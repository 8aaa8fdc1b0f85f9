"""Solomon's text format, which Gehring and Homberger's instances share."""

import re

import numpy as np

from netroute.inputs.instances.instance import Instance, euclidean

_NUMBERS = re.compile(r"\s*-?\d[-\d.\s]*")


def parse_solomon(text: str, name: str, rounding: str) -> Instance:
    """After the name come a row of fleet size and capacity, and then a row for each place."""
    rows: list[list[str]] = []
    for number, line in enumerate(text.splitlines(), start=1):
        if _NUMBERS.fullmatch(line) and len(line.split()) == (7 if rows else 2):
            rows.append(line.split())
        elif line.strip() and (len(rows) > 1 or (rows and line.strip()[0].isdigit())):
            raise ValueError(f"line {number} does not hold the 7 numbers of a customer")
    if len(rows) < 2:
        raise ValueError("it is neither Solomon text, VRPLIB nor MAMUT-routing JSON")
    table = np.array(rows[1:], np.float64)
    if not np.array_equal(table[:, 0], np.arange(len(table))):
        raise ValueError("its customers are not numbered 0, 1, 2, ...")
    return Instance(
        name,
        demand=table[:, 3],
        service=table[:, 6],
        windows=table[:, 4:6],
        capacity=float(rows[0][1]),
        vehicles=int(rows[0][0]),
        travel=euclidean(table[:, 1:3], rounding),
    )
