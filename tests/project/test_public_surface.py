"""A program that was written against a release keeps working."""

import json
from pathlib import Path

import pytest

from tests.support.surface import surface

RELEASES = sorted((Path(__file__).parents[1] / "stored").glob("surface-*.json"))
POSITIONAL = "POSITIONAL_OR_KEYWORD"


def breaks(released, now):
    found = []
    for name, old in released.items():
        if name not in now:
            found.append(f"{name} is gone")
        else:
            compare = _command_breaks if name.startswith("gpu-dvrp ") else _call_breaks
            found += [f"{name}: {fault}" for fault in compare(old, now[name])]
    return found


def _command_breaks(old, new):
    was, now = ({flag: rest for flag, *rest in flags} for flags in (old, new))
    for flag, (_, *choices) in was.items():
        if flag not in now or (now[flag][1:] and not set(choices) <= set(now[flag][1:])):
            yield f"{flag} is gone or takes less"
    for flag, (need, *_) in now.items():
        if need == "REQUIRED" and was.get(flag, [""])[0] != need:
            yield f"{flag} is newly required"


def _call_breaks(old, new):
    was, now = ({name: rest for name, *rest in parameters} for parameters in (old, new))
    for place, (name, kind, default) in enumerate(old):
        if name not in now or (
            kind == POSITIONAL and new[place:][:1] != [[name, kind, now[name][1]]]
        ):
            yield f"{name} is gone or has moved"
        elif default and now[name][1] not in (default, "None"):  # None may stand for the same
            yield f"{name} has another default"
    for name, kind, default in new:
        if name not in was and not default and not kind.startswith("VAR"):
            yield f"{name} is newly required"


def test_nothing_that_was_released_has_gone():
    assert {path.name: breaks(json.loads(path.read_text()), surface()) for path in RELEASES} == {
        "surface-0.1.0.json": [],
        "surface-0.2.0.json": [],
    }


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("solve", lambda old: old[:-1]),
        ("solve", lambda old: old[::-1]),
        ("solve", lambda old: [*old, ["more", "KEYWORD_ONLY", ""]]),
        ("solve", lambda old: [[n, k, "2" if n == "seed" else d] for n, k, d in old]),
        ("gpu-dvrp solve", lambda old: old[:-1]),
        ("gpu-dvrp solve", lambda old: [flag[:3] for flag in old]),
        ("Result.served", None),
    ],
)
def test_the_guard_notices_a_break(name, change):
    changed = surface()
    old = changed.pop(name)
    assert breaks(surface(), changed | ({name: change(old)} if change else {}))
