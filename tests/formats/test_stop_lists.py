"""`check` on our own stop lists, as they were written and as a dispatcher has edited them."""

import csv
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from gpu_dvrp import Instance, Order, Vehicle, save, solve
from tests.support.busy_days import write_day
from tests.support.real_fleets import mix, real_day

ORDERS = [Order("a", 3, 0, demand=4, closes=5), Order("=b", 3, 4, demand=4)]
ORDERS.append(Order("007", 0, 4, demand=4))
DAY = Instance(ORDERS, [Vehicle("van", 0, 0, capacity=12, count=2)])


def edited(day, edit, delimiter=","):
    write_day(day, "day.json")
    save(day, solve(day, iterations=50), "stops.csv")
    rows = list(csv.DictReader(Path("stops.csv").read_text().splitlines()))
    edit(rows)
    with open("stops.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)
    return "check", "day.json", "stops.csv"


@pytest.mark.parametrize("name", ["stops.csv", "stops.xlsx"])
def test_a_list_as_written_is_valid_and_costs_the_same(cli, name):
    for day in DAY, *(real_day(seed, mix(seed), 8) for seed in range(12)):
        write_day(day, "day.json")
        save(day, result := solve(day, iterations=50), name)
        status, output, errors = cli("check", "day.json", name)
        assert (status, "own column" in errors) == (0, False), output
        assert f"distance {result.distance:.2f}" in output
        assert result.cost is None or f"cost {result.cost:.2f}" in output


@pytest.mark.parametrize("delimiter", ",;\t")
def test_moved_rows_say_what_they_break_and_add(cli, delimiter):
    status, output, errors = cli(*edited(DAY, lambda rows: rows.insert(0, rows.pop(1)), delimiter))
    assert (status, output) == (1, "vehicle van-1 is late (order a)\n")
    assert "18.00, which is +4.00" in errors


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ({"vehicle": "van-2"}, 0, "valid: distance 22.00, 0 rejected"),
        ({"vehicle": ""}, 0, "valid: distance 12.00, 1 rejected"),
        ({"order": ""}, 1, "order =b is listed 0 times"),
        ({"order": "a"}, 1, "order a is listed 2 times"),
        ({"order": "z"}, 2, "the day has no order z"),
        ({"vehicle": "van-3"}, 2, "the day has no vehicle van-3"),
    ],
)
def test_a_changed_cell(cli, change, status, words):
    found, output, errors = cli(*edited(DAY, lambda rows: rows[1].update(change)))
    assert (found, words in output + errors) == (status, True), output + errors


def test_a_stop_can_go_on_a_further_trip(cli):
    day = replace(DAY, vehicles=[Vehicle("van", 0, 0, capacity=12, reload=1)])
    assert "distance 22.00" in cli(*edited(day, lambda rows: rows[1].update(trip="2")))[1]


def test_another_workbook_is_refused(cli):
    write_day(DAY, "day.json")
    book = openpyxl.Workbook()
    book.active.append(["id", "x"])
    book.save("other.xlsx")
    status, _, errors = cli("check", "day.json", "other.xlsx")
    assert (status, "this is no stop list" in errors) == (2, True)


def test_a_title_may_stand_above_the_header(cli):
    command, path = edited(DAY, lambda rows: None), Path("stops.csv")
    path.write_text("Monday's stops,,\n,,\n" + path.read_text())
    assert cli(*command)[:2] == (0, "valid: distance 14.00, 0 rejected\n")


def test_an_edit_says_what_it_adds_to_cost_lateness_and_overtime(cli):
    orders = [replace(ORDERS[0], closes=99, late_after=3, lateness_cost=10), *ORDERS[1:]]
    orders.append(Order("far", 99, 99, prize=1))
    day = Instance(orders, [Vehicle("van", 0, 0, late_after=15, overtime_cost=2)])
    status, output, errors = cli(*edited(day, lambda rows: rows.insert(0, rows.pop(1))))
    assert (status, "cost 85.00, lateness 6.00, overtime 3.00" in output) == (0, True)
    assert "The cost is now 85.00, which is +70.00" in errors
    assert "The lateness is now 6.00, which is +6.00" in errors
    assert "The overtime is now 3.00, which is +3.00" in errors


@pytest.mark.parametrize("name", ["stops.csv", "stops.xlsx"])
@pytest.mark.parametrize(("options", "lateness"), [({}, 5), ({"static": True}, 0)])
def test_no_vehicle_sets_off_before_a_reveal_unless_the_list_does(cli, name, options, lateness):
    order = Order("a", 3, 4, reveal=600, late_after=600)
    day = Instance([order], [Vehicle("van", 0, 0, opens=480, closes=900)], clock=True)
    write_day(day, "day.json")
    save(day, solve(day, iterations=5, commit="eager", **options), name)
    status, output, errors = cli("check", "day.json", name)
    assert (status, f"cost {10 + lateness}.00" in output, errors) == (0, True, "")
