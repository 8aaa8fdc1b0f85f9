"""A program written against a release keeps working."""

import json
from pathlib import Path

import pytest

import netroute as nr
from tests.release_surface import describe_surface, documented_members

RELEASES = sorted((Path(__file__).parent / "fixtures").glob("release-*.json"))


@pytest.fixture(scope="module")
def surface():
    return describe_surface()


def broken_promises(released, now):
    def positional(parameters):
        return [key for key, traits in parameters.items() if traits and traits[0]]

    def required(parameters):
        return {key for key, traits in parameters.items() if traits and traits[1]}

    for name, before in released.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        yield from (f"{name} lost {key}" for key in before if key not in now[name])
        yield from (f"{name} requires {key}" for key in required(now[name]) - required(before))
        if positional(now[name])[: len(positional(before))] != positional(before):
            yield f"{name} changed its positional parameters"


@pytest.mark.parametrize("release", RELEASES, ids=lambda file: file.stem)
def test_everything_that_was_released_is_still_there(release, surface):
    assert list(broken_promises(json.loads(release.read_text()), surface)) == []


def test_the_first_release_is_recorded():
    assert RELEASES[0].name == "release-0.1.0.json"


@pytest.mark.parametrize(
    ("now", "fault"),
    [
        ({}, "f is gone"),
        ({"f": {"a": [True, True], "b": [True, False]}}, "f lost key"),
        ({"f": {"a": [True, True], "b": [True, True], "key": None}}, "f requires b"),
        ({"f": {"b": [True, False], "a": [True, True], "key": None}}, "f changed its positional"),
    ],
)
def test_each_kind_of_break_is_seen(now, fault):
    (found,) = broken_promises({"f": {"a": [True, True], "b": [True, False], "key": None}}, now)
    assert found.startswith(fault)


def test_the_manual_lists_no_name_or_member_that_is_missing(surface):
    page = documented_members()
    members = {f"{name}.{member}" for name, own in page.items() for member in own}
    assert members <= surface.keys()
    assert set(page) - {"samples"} <= set(nr.__all__)
