"""Reads JSON and TOML that may be damaged, and checks it against a declared shape."""

import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import msgspec

from netroute.common.errors import InputError

Shape = TypeVar("Shape")

_MOST_DIGITS = 40
_MOST_DEPTH = 30
_HALF_A_LETTER = re.compile("[\ud800-\udfff]")
_PLAIN_NAMES = {
    "int": "a whole number", "float": "a number", "str": "text", "bool": "true or false",
    "array": "a list", "object": "an object", "null": "nothing",
}  # fmt: skip


def parse_json(text: str, label: object) -> Any:
    try:
        return _checked_values(json.loads(text), label)
    except (ValueError, RecursionError) as error:
        raise _unreadable(label, "JSON", error) from error


def parse_toml(text: str, label: object) -> dict[str, Any]:
    try:
        return dict(_checked_values(tomllib.loads(text), label))
    except (ValueError, RecursionError) as error:
        raise _unreadable(label, "TOML", error) from error


def _unreadable(label: object, language: str, error: Exception) -> InputError:
    if isinstance(error, InputError):
        return InputError(*error.args)
    cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
    return InputError(f"{label} is not valid {language}: {cause}.")


def _checked_values(document: Any, label: object) -> Any:
    """Refuse what no reader could compute with or write again, whatever its shape."""
    waiting = [(document, "", 0)]
    while waiting:
        value, key, depth = waiting.pop()
        if depth > _MOST_DEPTH:
            raise InputError(f"{label} is nested too deeply, in {key.lstrip('.')[:60]}.")
        if isinstance(value, dict):
            waiting += [(inner, f"{key}.{name}", depth + 1) for name, inner in value.items()]
            value = "".join(value)
        elif isinstance(value, list) and not _is_plain(value):
            waiting += [(inner, f"{key}[{k}]", depth + 1) for k, inner in enumerate(value)]
        if isinstance(value, int | float) and not -(10**_MOST_DIGITS) < value < 10**_MOST_DIGITS:
            fault = "is not a number" if value != value else "is too large a number"
            raise InputError(f"{label}: {key.lstrip('.')} {fault}.")
        if isinstance(value, str) and _HALF_A_LETTER.search(value):
            raise InputError(f"{label}: {key.lstrip('.')!a} holds a broken letter.")
    return document


def _is_plain(values: list[Any]) -> bool:
    """Tell quickly a list of modest numbers, or of lists of them, such as a line or a matrix."""
    try:
        if values and type(values[0]) is list:
            return bool(sum(abs(number) for row in values for number in row) < 10**_MOST_DIGITS)
        return bool(sum(map(abs, values)) < 10**_MOST_DIGITS)
    except (TypeError, OverflowError):
        return False


def convert(value: Any, shape: type[Shape], where: str = "") -> Shape:
    """Build a declared type from parsed JSON. The error names the key, which follows `where`."""
    try:
        return msgspec.convert(value, shape)
    except msgspec.ValidationError as error:
        fault, _, key = str(error).partition(" - at `")
        fault = re.sub(r"`([\w |]+)`", _in_plain_words, fault)
        key = f"{where}{key.rstrip('`').removeprefix('$')}".strip(".")
        raise InputError(f"{key}{': ' * bool(key)}{fault[0].lower()}{fault[1:]}.") from error


def _in_plain_words(quoted: re.Match[str]) -> str:
    names = quoted[1].replace("int | float", "float").split(" | ")
    return " or ".join(_PLAIN_NAMES.get(name, repr(name)) for name in names)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Start the message of an `InputError` in the block with its file or key."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
