"""Holds a plan against the file that it came from."""

import json


def assert_holds_all(plan, file):
    """A later version of the format may add keys, and nothing else."""
    stored = json.loads(file.read_text("utf-8"))
    del stored["version"]
    assert _restricted(json.loads(plan.to_json()), stored) == stored


def _restricted(new, old):
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: _restricted(new[key], old[key]) for key in old}
    if isinstance(new, list) and isinstance(old, list):
        return [_restricted(*pair) for pair in zip(new, old, strict=True)]
    return new
