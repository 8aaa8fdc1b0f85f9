"""The files of a route, of isochrones, and of a table of travel times."""

import json
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

from netroute.common.files import atomic, staging
from netroute.export.gis import OSM_CREDIT
from netroute.export.spreadsheet import as_text

if TYPE_CHECKING:
    import folium


def write_layer_and_map(
    folder: Path, name: str, layer: gpd.GeoDataFrame, page: "folium.Map"
) -> None:
    """Write <name>.geojson and map.html."""
    collection = layer.to_geo_dict(drop_id=True) | {"attribution": OSM_CREDIT}
    with staging(folder) as scratch:
        (scratch / f"{name}.geojson").write_text(json.dumps(collection, default=str), "utf-8")
        (scratch / "map.html").write_text(page.get_root().render(), "utf-8")


def write_long_table(path: Path, blocks: Iterable[pd.DataFrame]) -> dict[str, int]:
    """Stream a table to CSV or Parquet. Returns the counts of all `rows` and the `empty` ones."""
    counts, writer, is_csv = {"rows": 0, "empty": 0}, None, path.suffix.lower() == ".csv"
    with atomic(path) as scratch, ExitStack() as closing:
        for block in blocks:
            table = pa.Table.from_pandas(_guarded(block) if is_csv else block, preserve_index=False)
            writer = writer or closing.enter_context(_open(scratch, table.schema, is_csv))
            writer.write_table(table)
            counts["rows"] += len(block)
            counts["empty"] += int(block["travel_s"].isna().sum())
    return counts


def _open(path: Path, schema: Any, is_csv: bool) -> Any:
    return (csv.CSVWriter if is_csv else parquet.ParquetWriter)(str(path), schema)


def _guarded(block: pd.DataFrame) -> pd.DataFrame:
    """Keep ids that are text from running as formulas."""
    for name in ("from_id", "to_id"):
        if not pd.api.types.is_numeric_dtype(block[name]):
            codes, ids = block[name].factorize()
            block[name] = pd.Index(list(map(as_text, ids))).take(codes)
    return block
