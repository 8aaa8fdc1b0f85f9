"""The public call that finds the positions of a table's addresses."""

import pandas as pd

from netroute.api.sources import lookup_in
from netroute.common.errors import InputError
from netroute.common.files import FilePath
from netroute.inputs.address_columns import MATCH, MATCHED, address_columns
from netroute.inputs.cells import text_of
from netroute.inputs.order_sheets.rows import drop_totals
from netroute.inputs.places import positions_in, read_place_table
from netroute.inputs.reader import TableSource
from netroute.network.network import Network


def geocode(table: TableSource, network: Network | FilePath) -> pd.DataFrame:
    """Find each row's address in a map. Nothing leaves this machine.

    Parameters
    ----------
    table
        A file or a DataFrame. The address is one column, such as `address`, or several, such as
        street, number, postcode and city. A row's own lat and lon always win.
    network
        A `Network` or a map file.

    Returns
    -------
    pandas.DataFrame
        The rows in order, with `lat`, `lon`, `match` and `matched_address`. `match` is "given",
        "house", "interpolated" or "street". For "ambiguous" and "none" the position is empty, and
        `matched_address` has any candidates. A row of totals is left out, with a warning.

    Raises
    ------
    InputError
        If the table is unreadable, or a row has neither a position nor an address.

    Examples
    --------
    >>> import netroute as nr
    >>> import pandas as pd
    >>> from netroute import samples
    >>> sheet = pd.DataFrame({"address": ["Puente Fiscal", "Nowhere Lane 7"]})
    >>> nr.geocode(sheet, samples.CITY)["match"].tolist()
    ['street', 'none']
    """
    read, lookup = read_place_table(table), lookup_in(network, None)
    if lookup is None:
        raise InputError("Give a map: a file with --network, or a town with --place.")
    if not (address_columns(read.columns).keys() & {"address", "street"} or "lat" in read.columns):
        headers = ", ".join(map(read.header_of, read.headers))
        raise InputError(
            f"{read.label} has no column address or street. Its columns are: {headers}."
        )
    drop_totals(read)
    lookup.fill(read, for_driving=False)
    for index, cells in enumerate(
        zip(*(read.columns[own] for own in (MATCH, "lat", "lon")), strict=True)
    ):
        if cells[0] == "given" and not all(map(text_of, cells[1:])):
            read.fault(index, "it has neither a whole position nor an address.")
    lon, lat = positions_in(read).T
    found = {"lat": lat, "lon": lon, MATCH: read.columns[MATCH], MATCHED: read.columns[MATCHED]}
    if isinstance(table, pd.DataFrame) and len(table) == len(read.rows):
        spare = [
            read.headers[axis] for axis in ("lat", "lon") if read.headers.get(axis, axis) != axis
        ]
        return table.drop(columns=spare, errors="ignore").assign(**found)
    own = {read.header_of(name): cells for name, cells in read.columns.items() if name not in found}
    return pd.DataFrame(own).assign(**found)
