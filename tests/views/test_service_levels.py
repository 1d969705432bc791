"""Lateness, overtime, rides and working time in each view, on a day worked out by hand."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from gpu_dvrp import Instance, Order, Vehicle, plot, save, solve
from gpu_dvrp.views import overview, stop_list
from tests.support.busy_days import write_day

# The van starts serving at 3 and 8, and is home at 14.
PICKUP = Order("p", 3, 0, service=1, pickup=1, deliver_to="d", max_ride=10)
DELIVERY = Order("d", 3, 4, service=1, late_after=6, lateness_cost=2)
DAY = Instance([PICKUP, DELIVERY], [Vehicle("van", 0, 0, late_after=11, overtime_cost=3)])
PLAIN = Instance([Order("a", 3, 4, closes=9)], [Vehicle("van", 0, 0)])


@pytest.fixture(scope="module")
def result():
    return solve(DAY, iterations=20)


def saved(result, path, day=DAY):
    save(day, result, path)
    return path.read_text()


def test_the_overview(result):
    [line] = overview.vehicle_lines(DAY, result)
    assert line.endswith(
        "works 14.00, 1 stop late by 2.00 in all, overtime 3.00, longest ride 4.00"
    )


def test_the_stop_list(result, tmp_path):
    rows = list(csv.DictReader(saved(result, tmp_path / "stops.csv").splitlines()))
    names = "late_after lateness ride max_ride work overtime vehicle_cost".split()
    assert [{name: float(row[name]) for name in names if row[name]} for row in rows] == [
        {"lateness": 0, "vehicle_cost": 25},
        {"late_after": 6, "lateness": 2, "ride": 4, "max_ride": 10},
        {"work": 14, "overtime": 3},
    ]


def test_the_workbooks_summary(result, tmp_path):
    save(DAY, result, tmp_path / "stops.xlsx")
    header, van, total, _ = openpyxl.load_workbook(tmp_path / "stops.xlsx")["Summary"].values
    assert header[-5:] == ("work", "late_stops", "lateness", "overtime", "longest_ride")
    assert (van[-5:], total[-5:]) == ((14, 1, 2, 3, 4), (14, 1, 2, 3, None))


def test_geojson(result, tmp_path):
    line, _, stop, _ = json.loads(saved(result, tmp_path / "map.geojson"))["features"]
    assert (line["properties"]["vehicle_overtime"], stop["properties"]["lateness"]) == (3, 2)


def test_vroom_calls_them_delays(result, tmp_path):
    solution = json.loads(saved(result, tmp_path / "plan.vroom.json"))
    steps = solution["routes"][0]["steps"]
    assert [[own["duration"] for own in s["violations"]] for s in steps] == [[], [], [2], [3]]
    assert solution["summary"]["violations"] == [{"cause": "delay", "duration": 5}]
    assert (solution["summary"]["cost"], steps[2]["ride_time"]) == (25, 4)


def test_pictures_and_the_replay(result, tmp_path):
    legends = [axes.get_legend() for axes in plot(DAY, result).axes]
    labels = {text.get_text() for legend in legends if legend for text in legend.get_texts()}
    assert labels >= {"late", "lateness", "overtime"}
    plot(DAY, result, tmp_path / "day.html")
    assert '"late": {"1": [6.0, 8.0]}' in (tmp_path / "day.html").read_text()


def test_a_day_without_them_shows_none():
    found = solve(PLAIN, iterations=5)
    assert list(stop_list.stop_records(PLAIN, found)[0]) == stop_list.COLUMNS
    assert overview.vehicle_lines(PLAIN, found)[0].endswith("0 to 10")


def test_under_noise_a_missed_window_is_lateness():
    found = solve(PLAIN, iterations=5)
    [route] = found.routes
    stop = replace(route.stops[0], arrive=11, start=11, delay=6)
    route = replace(route, stops=(stop,), back=replace(route.back, depart=11, arrive=16))
    noisy = replace(found, routes=(route,), settings={**found.settings, "travel_noise": 0.5})
    first, last = stop_list.stop_records(PLAIN, noisy)
    assert (first["lateness"], first["delay"], last["work"]) == (2, 6, 16)


@pytest.mark.parametrize("name", ["plan.json", "plan.sol", "stops.csv"])
def test_check_and_plot_take_the_balance(cli, name):
    write_day(replace(PLAIN, vehicles=[Vehicle("van", 0, 0, closes=100)]), "day.json")
    assert "works 10.00" in cli("solve", "day.json", "--balance", 2, "--out", name)[1]
    given = () if name == "plan.json" else ("--balance", 2)
    status, output, errors = cli("check", "day.json", name, *given)
    assert (status, "cost 12.00" in output, errors) == (0, True, "")
    assert cli("plot", "day.json", name, *given, "--out", "day.html")[0] == 0
    assert "work 10" in Path("day.html").read_text()
    assert cli("check", "day.json", name, "--balance", 3)[0] == {"plan.json": 2, "plan.sol": 1}.get(
        name, 0
    )
