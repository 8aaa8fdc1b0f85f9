"""Single routes, tables of travel times and isochrones, on the prepared city."""
