"""The bundled demo city: Coquimbo and La Serena, Chile. NOTICE.md credits its sources."""

from pathlib import Path

CITY = Path(__file__).with_name("coquimbo.osm.pbf")
ORDERS = Path(__file__).with_name("coquimbo-orders.csv")
CAPACITY = 100
CREDIT = (
    "Coquimbo and La Serena, Chile, with made-up orders. Roads © OpenStreetMap contributors "
    "(ODbL), by way of AequilibraE."
)
