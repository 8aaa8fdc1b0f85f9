"""House numbers as maps and people write them: 12B, 14-20, 2531/80."""

import re

_NUMBER = re.compile(r"(\d{1,6})\s?([a-z](?![a-z]))?")
_LONGEST_RANGE = 40


def value_of(number: str) -> int:
    found = _NUMBER.search(number)
    return int(found[1]) if found else 0


def numbers_in(text: str) -> list[str]:
    """List each number that a folded text stands for, the likeliest first."""
    numbers = []
    for part in re.split("[;,]", text):
        found = [str(int(digits)) + letter for digits, letter in _NUMBER.findall(part)][:2]
        if len(found) == 2 and "-" in part:
            first, last = map(value_of, found)
            if 0 < last - first <= _LONGEST_RANGE:
                found += map(str, range(first, last, 2 - (last - first) % 2))
            else:  # One number with a hyphen, as in Queens.
                found = ["-".join(found)]
        elif len(found) == 2 and "/" in part:
            found.append("/".join(found))
        else:
            found = found[:1]
        numbers += found
    return list(dict.fromkeys(numbers))


def asked_numbers(token: str, letter: str, *, comes_first: bool) -> list[str]:
    """List what a typed number may mean. Before the street, a flat's number may lead: #305-1200."""
    numbers = numbers_in(token + letter * token[-1].isdigit())
    is_flat_first = token[0] == "#" and "-" in token
    if is_flat_first or "-" in numbers[0]:
        ends = numbers_in(token.replace("-", ";"))
        return [ends[-1]] if is_flat_first else [numbers[0], ends[-1 if comes_first else 0]]
    # After a slash comes a flat or a second numbering, which alone would be another house.
    return [token, numbers[0]] if "/" in token else numbers
