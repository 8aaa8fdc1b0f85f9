"""The paths from many places to many, driven at many leaving times."""
