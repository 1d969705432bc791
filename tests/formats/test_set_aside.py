"""Orders that were set aside when a day was read are rejected wherever its result goes."""

import io
import json
from dataclasses import replace

import openpyxl
import pytest

from gpu_dvrp import (
    InputError,
    Instance,
    LiveDay,
    Order,
    Vehicle,
    batch,
    check,
    plot,
    report,
    simulate,
    solve,
)
from gpu_dvrp.formats import stop_lists
from gpu_dvrp.formats.benchmarks import solution
from gpu_dvrp.model.result import Rejection
from gpu_dvrp.views import overview, stop_list
from gpu_dvrp.views.replay import replay_page
from gpu_dvrp.views.workbook import as_workbook

NAME, REASON = "=bad", "its demand is no number"
LISTED = {"order": NAME, "reason": REASON}
ORDERS = [Order("a", 1, 2, demand=1), Order("b", 3, 1, demand=1), Order("big", 2, 2, demand=9)]
DAY = Instance(ORDERS, [Vehicle("van", 0, 0, capacity=5, closes=100)], _set_aside={NAME: REASON})
QUICK = {"backend": "cpu", "iterations": 20}


@pytest.fixture(scope="module")
def result():
    return solve(DAY, **QUICK)


def test_the_checker_wants_each_rejected_once(result):
    big, bad = result.rejected
    assert (bad, check(DAY, result)) == (Rejection(NAME, REASON), [])
    for count in 0, 2:
        wrong = replace(result, rejected=(big, *[bad] * count))
        assert check(DAY, wrong) == [f"order {NAME} is listed {count} times"]
    without_a = replace(DAY, orders=ORDERS[1:], _set_aside={NAME: REASON, "a": REASON})
    assert check(without_a, result) == ["order a is not in the instance"]


def test_views_list_it(result):
    note = f"rejected: {REASON}"
    feature = json.loads(stop_list.as_geojson(DAY, result))["features"][-1]
    assert (feature["geometry"], feature["properties"]) == (None, {"order": NAME, "note": note})
    book = openpyxl.load_workbook(io.BytesIO(as_workbook(DAY, result)))
    assert list(book["Rejected"].values)[-1][:2] == (NAME, note)
    assert json.dumps([[NAME, REASON]]) in replay_page(DAY, result)
    assert "2 rejected" in plot(DAY, result).get_suptitle()
    lines = overview.day_lines(DAY)
    assert {"Set aside: 1 more order of the input", f"rejected order {NAME}: {REASON}"} <= {*lines}


def test_stop_lists_and_solution_files_are_read_back(result):
    for again in (
        stop_lists.parse(stop_list.as_csv(DAY, result).encode(), DAY),
        stop_lists.parse(as_workbook(DAY, result), DAY),
        solution.parse(solution.render(DAY, result), DAY),
    ):
        assert (again.rejected[1:], check(DAY, again)) == ((Rejection(NAME, REASON),), [])
    with pytest.raises(InputError, match=f"line 2: order {NAME} cannot be served: {REASON}"):
        stop_lists.parse(f"vehicle,order\nvan,{NAME}\n".encode(), DAY)


@pytest.mark.parametrize("slices", [None, 3])
def test_simulate_counts_as_solve_does(slices):
    days = [replace(DAY, slices=slices), replace(DAY, slices=slices, _set_aside={})]
    found = simulate(days, **QUICK)
    assert found.rejected.ravel().tolist() == found._unserved.ravel().tolist() == [2, 1]
    assert [len(solve(day, **QUICK).rejected) for day in days] == [2, 1]


def test_a_batch_and_its_report(tmp_path):
    batch([DAY], tmp_path, **QUICK)
    [run] = report(tmp_path, "runs")
    assert (run["rejected"], run["rejected_percent"], run["required_rejected"]) == (2, 50, 2)


def test_a_live_day_rejects_it_until_it_is_added(tmp_path):
    journal = tmp_path / "journal"
    with LiveDay(DAY, journal=journal, **QUICK) as live:
        assert live.cancel(NAME)["reason"] == "it was rejected"
        with pytest.raises(InputError, match=f"was set aside .{REASON}.; `add` it anew"):
            live.handle({"event": "update", "order": {"id": NAME, "demand": 1}})
    with LiveDay(None, journal=journal, backend="cpu") as live:
        assert LISTED in live.plan()["rejected"]
        assert Rejection(NAME, REASON) in live.result().rejected
        assert check(live.instance, live.result()) == []
        live.add(Order(NAME, 1, 1, demand=1))
    with LiveDay(DAY, journal=journal, backend="cpu") as live:
        assert [entry["order"] for entry in live.plan()["rejected"]] == ["big"]
        assert (live.result().served, check(live.instance, live.result())) == (3, [])
