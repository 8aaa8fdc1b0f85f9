"""Maps, tables and GIS files."""
