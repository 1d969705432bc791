"""One declaration gives a field its checks, its column, its JSON key and its event key."""

import dataclasses
import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gpu_dvrp
from gpu_dvrp import InputError, Order, Vehicle, read
from gpu_dvrp.live.events.event import as_written
from gpu_dvrp.model.fields import declared
from gpu_dvrp.model.travel import Travel

NEW_FIELDS = {
    "order.py": """
    grade: float = declare(0.0, Unit.NUMBER, headers=Headers("grade"))
    cooling: float = declare(0.0, Unit.DURATION, constraint="cold", headers=Headers("cooling"))
    thaws: float | None = declare(None, Unit.TIME, headers=Headers("thaws"))
    floors: int = declare(0, Unit.COUNT, most=9, headers=Headers("floors"))
    signed: bool = declare(False, Unit.YES_NO, headers=Headers("signed"))
""",
    "vehicle.py": """
    curfew: float = declare(math.inf, Unit.TIME, constraint="curfews", headers=Headers("curfew"))
""",
}
USE_THEM = """
import json, types, pytest
from gpu_dvrp import InputError, Order, Vehicle, read
from gpu_dvrp.formats import native
from gpu_dvrp.live.events.fields import read_fields
from gpu_dvrp.live.events.times import Times
from gpu_dvrp.methods.constraints import CONSTRAINTS

row = dict(id="a", x=3, y=4, grade=2.5, cooling="1h", thaws="9:30", floors=3, signed="yes")
van = dict(id="v", x=0, y=0, curfew="18:00")
order = Order("a", 3, 4, grade=2.5, cooling=60, thaws=570, floors=3, signed=True)
vehicle = Vehicle("v", 0, 0, curfew=1080)
day = read([row], vehicles=[van])
for own in day, native.parse(native.render(day), ""):
    assert (own.orders, own.vehicles) == ((order,), (vehicle,))
times = Times(day, types.SimpleNamespace(now=0, date=None, zone=None))
assert Order(**read_fields(row | {"signed": True}, "orders", times).values) == order
assert Vehicle(**read_fields(van, "vehicles", times).values) == vehicle
assert CONSTRAINTS["cold"](day) and CONSTRAINTS["curfews"](day)
assert not order.is_plain and not vehicle.is_plain and Order("b", grade=1).is_plain
with pytest.raises(InputError, match="floors must be a whole number from 0 to 9"):
    read([row | {"floors": 10}], vehicles=[van])
"""


def test_a_new_field_needs_only_its_declaration(tmp_path):
    source = Path(gpu_dvrp.__file__).parent
    shutil.copytree(source, tmp_path / "gpu_dvrp")
    for name, lines in NEW_FIELDS.items():
        path = tmp_path / "gpu_dvrp" / "model" / name
        before, marker, after = path.read_text("utf-8").rpartition("\n    def __post_init__")
        path.write_text(before + lines + marker + after, "utf-8")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(source.parent)])}
    command = [sys.executable, "-c", USE_THEM]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("owner", [Order, Vehicle])
def test_every_field_is_declared(owner):
    names = {field.name for field in dataclasses.fields(owner)}
    assert names - {"id", "extra"} == declared(owner).keys()


def day_with(part, name, value):
    order, vehicle, travel = {"id": "a", "x": 3, "y": 4}, {"id": "v", "x": 0, "y": 0}, {}
    day = {"format": 1, "orders": [order], "vehicles": [vehicle], "travel": travel}
    {"day": day, "order": order, "vehicle": vehicle, "travel": travel}[part][name] = value
    return json.dumps(day)


DAY_KEYS = "format name slices cutoff clock date zone load_unit load_kinds travel".split()
KEYS = [("day", name) for name in DAY_KEYS] + [
    (owner.__name__.lower(), field.name)
    for owner in (Order, Vehicle, Travel)
    for field in dataclasses.fields(owner)
]
BAD = {"nan": math.nan, "deep": json.loads("[" * 600 + "]" * 600), "object": {"a": math.nan}}
BAD |= {"huge": 10**400, "text": "false", "true": True}
NAMING = {"id", "skills", "vehicles", "deliver_to", "picked_up_at"}
ALLOWED = {
    "huge": NAMING,
    "text": NAMING | {"name", "load_unit"},
    "true": {"clock", "geographic", "returns", "starts_at_depot"},
    "nan": {"deliver_to", "picked_up_at"},  # refused as the id of no order
}


@pytest.mark.parametrize("fault", BAD)
def test_json_refuses_a_bad_value_of_any_field_by_name(fault, tmp_path):
    path = tmp_path / "day.json"
    for part, name in KEYS:
        if name not in ALLOWED.get(fault, ()):
            path.write_text(day_with(part, name, BAD[fault]))
            with pytest.raises(InputError) as caught:
                read(path)
            assert caught.value.file == path
            assert name.removesuffix("s") in caught.value.cause, (part, name)


@pytest.mark.parametrize(
    ("owner", "name"), [(Order, "demand"), (Order, "pickup"), (Vehicle, "capacity")]
)
def test_the_limit_on_kinds_of_load_counts_them_all(owner, name):
    owner("a", **{name: [1] * 16})
    for count in 17, 40:
        with pytest.raises(InputError, match=f"a: {count} kinds of load in {name}"):
            owner("a", **{name: [1] * count})


def test_an_event_cannot_be_nested_without_end():
    with pytest.raises(InputError, match="order is nested too deeply"):
        as_written({"event": "add", "order": {"id": "a", "x": BAD["deep"]}})
