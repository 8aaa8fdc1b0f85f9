"""Where maps come from: OSM files, downloads and osmnx graphs."""
