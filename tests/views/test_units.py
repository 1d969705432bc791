"""Distances show their unit wherever it is known."""

import json

import numpy as np
import openpyxl
import pytest

from gpu_dvrp import Result, plot, read, save, solve
from gpu_dvrp.views import overview
from tests.support.roads import at

EARTH = {"source": [at(3, 5)], "vehicles": [at(0, 5) | {"shift": "8:00-18:00"}]}
PLANE = {"source": [{"x": 3, "y": 4}], "vehicles": [{"x": 0, "y": 0}]}
MATRIX = np.array([[0, 6], [6, 0]])


@pytest.mark.parametrize(
    ("reading", "shown", "unit"),
    [
        (PLANE, "10.00", ""),
        (PLANE | {"distances": MATRIX}, "12.00", ""),
        (PLANE | {"durations": MATRIX}, "12.00", ""),
        (PLANE | {"distances": MATRIX * 1000, "distance_unit": "m"}, "12.00 km", "km"),
        (PLANE | {"durations": MATRIX * 60, "duration_unit": "s"}, "12.00 min", "min"),
        (EARTH, "1.71 km", "km"),
        (EARTH | {"durations": MATRIX}, "12.00 min", "min"),
        (EARTH | {"durations": MATRIX, "distances": MATRIX / 2}, "6.00 km", "km"),
    ],
)
def test_every_view_has_the_unit(tmp_path, reading, shown, unit):
    day = read(**reading)
    result = solve(day, iterations=5)
    stored = Result.from_dict(result.to_dict())
    figure = plot(day, stored, view="cost")
    plot(day, stored, tmp_path / "day.html")
    texts = [result.summary(), figure.get_suptitle(), (tmp_path / "day.html").read_text()]
    for text in *texts, *overview.vehicle_lines(day, stored), overview.valid_line(day, stored):
        assert f"distance {shown}, " in text
    assert figure.axes[0].get_ylabel() == unit
    save(day, stored, tmp_path / "day.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "day.xlsx")["Summary"]
    assert (sheet["D1"].value, sheet["D2"].value) == ("distance", pytest.approx(result.distance))
    assert sheet["D2"].number_format == (f'0.00 "{unit}"' if unit else "0.00")


@pytest.mark.parametrize(
    ("more", "shown"), [("durations", "12.00 s"), ("distances", "12.00 m"), ("costs", "12.00")]
)
def test_a_vroom_problem_has_the_unit_of_its_matrix(tmp_path, more, shown):
    problem = {"vehicles": [{"id": 1, "start_index": 0, "end_index": 0}]}
    problem["jobs"] = [{"id": 1, "location_index": 1}]
    problem["matrices"] = {"car": dict.fromkeys(["durations", more], MATRIX.tolist())}
    (tmp_path / "day.json").write_text(json.dumps(problem))
    assert f"distance {shown}, " in solve(read(tmp_path / "day.json"), iterations=5).summary()


def test_on_roads_the_driving_time_is_shown_and_named_as_the_cost(town):
    day = read(**EARTH, roads=town)
    result = solve(day, iterations=5)
    driven = f"distance {result.distance:.2f} km, driving {result.cost:.1f} min, "
    assert f"{driven}cost {result.cost:.2f} (minutes of driving), " in result.summary()
    assert driven in overview.vehicle_lines(day, result)[0]
    for options in {"plain": True}, {"fixed_cost": 10}:
        summary = solve(read(**EARTH, roads=town, **options), iterations=5).summary()
        assert ", driving " in summary
        assert "of driving" not in summary
