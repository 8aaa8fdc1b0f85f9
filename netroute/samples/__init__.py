"""The bundled demo city: Coquimbo and La Serena, Chile. NOTICE.md credits its sources."""

from pathlib import Path

CITY = Path(__file__).with_name("coquimbo.osm.pbf")  # The map.
ORDERS = Path(__file__).with_name("coquimbo-orders.csv")  # A stop list; the depot is its first row.
CAPACITY = 100  # The vehicle capacity that the demo uses.
CREDIT = (
    "Coquimbo and La Serena, Chile, with made-up orders. Roads © OpenStreetMap contributors "
    "(ODbL), by way of AequilibraE."
)
