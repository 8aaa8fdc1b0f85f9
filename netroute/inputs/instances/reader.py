"""Reads an instance file, telling its format from its content."""

import zlib
from gzip import BadGzipFile

from netroute.common.errors import InputError, check_choice
from netroute.common.files import FilePath, existing_file
from netroute.inputs.formats.encoding import read_text
from netroute.inputs.instances.instance import ROUNDINGS, Instance
from netroute.inputs.instances.li_lim import is_li_lim, parse_li_lim
from netroute.inputs.instances.mamut import parse_json
from netroute.inputs.instances.solomon import parse_solomon
from netroute.inputs.instances.vrplib import is_vrplib, parse_vrplib


def read_instance(path: FilePath, rounding: str = "none") -> Instance:
    """`rounding` applies to each Euclidean arc."""
    check_choice("rounding", rounding, ROUNDINGS)
    file = existing_file(path, "instance")
    lines = read_text(file).splitlines()
    text = "\n".join(line for line in lines if not line.lstrip().startswith("#"))
    try:
        if text.lstrip().startswith("{"):
            return parse_json(text, file, rounding)
        if is_li_lim(text):
            return parse_li_lim(text, file.stem, rounding)
        return (parse_vrplib if is_vrplib(text) else parse_solomon)(text, file.stem, rounding)
    except KeyError as error:
        raise InputError(f"Cannot read {file}: it has no {error.args[0]}.") from error
    except (ValueError, TypeError, IndexError, EOFError, BadGzipFile, zlib.error) as error:
        raise InputError(f"Cannot read {file}: {str(error).rstrip('.')}.") from error
