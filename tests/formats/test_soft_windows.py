"""Lateness, overtime and limits on rides in tables, and `--lateness-cost` in every format."""

import json
import math
from pathlib import Path

import pytest

from gpu_dvrp import InputError, Instance, Order, Vehicle, read
from gpu_dvrp.formats import native
from gpu_dvrp.formats.benchmarks import solomon
from gpu_dvrp.formats.history import past_days
from tests.support.busy_days import write_day

HOME = {"depot": "0,0"}
ONE = "id,x,y\na,1,1\n"
SHIPMENT = "id,pickup_x,pickup_y,x,y,{}\na,1,1,2,2,{}\n"


def deadline(order):
    return order.closes, order.late_after, order.lateness_cost


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("late_after,lateness_cost", "9:30,2", (math.inf, 570, 2)),
        ("due,Late After,Lateness cost (EUR/h)", "11:00,9:30,30", (660, 570, 0.5)),
        ("softDeadline,late_penalty_per_hour", "9:30,€6", (math.inf, 570, 0.1)),
        ("soft window end,cost per minute late", "9:30,3", (math.inf, 570, 3)),
        ("opens,delivery late after", "22:00,0:30", (math.inf, 1470, 1)),
        ("order_time,opens,late_after", "5:00,12:00,5:00", (math.inf, 300, 1)),
        ("order_time,late_after", "2026-05-11 9:00,2026-05-12 8:00", (math.inf, 1920, 1)),
        ("order_time,late_after", "2026-05-11 9:00,2026-05-11", (math.inf, 1440, 1)),
    ],
)
def test_an_orders_soft_deadline(load, header, cells, expected):
    [order] = load(f"id,x,y,{header}\na,1,1,{cells}\n", **HOME).orders
    assert deadline(order) == pytest.approx(expected)
    assert load.said("WARNING") == []


def test_a_row_of_units_may_say_that_a_cost_is_hourly(load):
    [order] = load("x,y,late_after,lateness_cost\n-,-,hh:mm,€/h\n1,1,9:30,30\n", **HOME).orders
    assert deadline(order) == (math.inf, 570, 0.5)


def test_a_flat_fee_is_no_rate(load):
    [order] = load("x,y,late_after,late fee\n1,1,9:30,20\n", **HOME).orders
    assert (order.lateness_cost, len(load.said("WARNING"))) == (1, 1)


def test_one_column_can_say_when_an_order_comes_and_that_it_is_urgent(load):
    columns = {"reveal": "placed", "late_after": "placed"}
    [order] = load("x,y,placed\n1,1,9:00\n", columns=columns, **HOME).orders
    assert (order.reveal, order.late_after) == (540, 540)


@pytest.mark.parametrize(
    "header",
    [
        "late_after,overtime_cost_per_hour,last_pickup,cost_per_hour",
        "Overtime from,Overtime rate (EUR/h),Latest pick-up,Hourly wage",
        "overtime starts at,overtime per hour,last pickup at,per hour",
    ],
)
def test_a_vehicles_overtime_and_last_pickup(load, header):
    [van] = load(ONE, vehicles=f"id,{header}\nv,16:00,45,15:00,30\n", **HOME).vehicles
    assert (van.opens, van.closes, van.late_after, van.last_pickup) == (0, math.inf, 960, 900)
    assert (van.overtime_cost, van.time_cost, load.said("WARNING")) == (0.75, 0.5, [])


def test_overtime_may_begin_after_midnight(load):
    for hours, cells in ("shift_start", "22:00"), ("shift", "22:00-7:00"):
        [van] = load(ONE, vehicles=f"id,{hours},late_after\nv,{cells},5:00\n", **HOME).vehicles
        assert van.late_after == 1740


def test_a_shipments_deadline_is_its_deliverys_unless_the_header_says_pickup(load):
    table = SHIPMENT.format("late_after,lateness_cost,Max ride time (h)", "9:30,2,0.5")
    delivery, pickup = load(table, **HOME).orders
    assert (delivery.late_after, pickup.late_after) == (570, None)
    assert (delivery.max_ride, pickup.max_ride) == (30, 30)
    for costs, cells, cost in ("", "", 2), (",pickup_lateness_cost", ",5", 5):
        table = SHIPMENT.format(f"pickup_late_after,lateness_cost{costs}", f"9:00,2{cells}")
        delivery, pickup = load(table, **HOME).orders
        assert (delivery.late_after, deadline(pickup)) == (None, (math.inf, 540, cost))
        assert load.said("WARNING") == []


def test_a_ride_needs_a_shipment(load):
    with pytest.raises(InputError, match=r"line 3.*order b is no part of a shipment"):
        load("id,x,y,max_ride\na,1,1,\nb,1,1,30\n", **HOME)


def test_plain_leaves_the_columns_out_with_a_warning(load):
    fleet = "id,overtime_from,overtime_cost\nv,16:00,2\n"
    day = load("x,y,soft_deadline\n1,1,9:00\n", vehicles=fleet, plain=True, **HOME)
    assert day.is_plain
    assert (day.orders[0].closes, day.vehicles[0].opens) == (math.inf, 0)
    [warning] = load.said("WARNING")
    assert "soft_deadline in the orders; overtime_from, overtime_cost in the vehicles" in warning
    assert "perhaps" not in warning


@pytest.mark.parametrize("cost", [1, 3])
def test_a_price_without_a_deadline_gets_one_warning(load, cost):
    load(f"x,y,due,lateness_cost\n1,1,9,{cost}\n2,2,9,{cost}\n", **HOME)
    assert [text[:27] for text in load.said("WARNING")] == ["lateness_cost has no effect"]
    load(ONE, vehicles=f"id,overtime_cost\nv,{cost}\nw,{cost}\n", **HOME)
    assert [text[:27] for text in load.said("WARNING")] == ["overtime_cost has no effect"]
    load(f"x,y,late_after,lateness_cost\n1,1,9,{cost}\n2,2,,{cost}\n", **HOME)
    assert load.said("WARNING") == []


def test_the_option_softens_windows_and_fills_in_costs(load):
    rows = "x,y,window,late_after,lateness_cost\n1,1,8:00-9:00,,\n1,1,8:00-9:00,,1\n"
    rows += "1,1,8:00-9:00,8:30,\n1,1,,,\n1,1,8:00-9:00; 10:00-11:00,,\n"
    day = load(rows, lateness_cost="30/h", **HOME)
    assert list(map(deadline, day.orders)) == [
        (math.inf, 540, 0.5),
        (math.inf, 540, 1),
        (540, 510, 0.5),
        (math.inf, None, 1),
        (math.inf, 660, 0.5),
    ]
    assert day.orders[-1].windows == ((480, 540), (600, math.inf))
    assert (day.read_options["lateness_cost"], load.said("WARNING")) == ("30/h", [])
    assert native.parse(native.render(day), "").digest == day.digest


def test_the_option_works_on_every_format_with_windows(load):
    day = Instance([Order("1", 3, 4, closes=9)], [Vehicle("", 0, 0, capacity=5, closes=50)])
    columns = "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME"
    nodes = f"CUSTOMER\n{columns}\n0 0 0 0 0 50 0\n1 3 4 0 0 9 0"
    job = {"id": 1, "location": [0, 0.1], "time_windows": [[0, 9]]}
    texts = f"a\nVEHICLE\nNUMBER CAPACITY\n1 5\n{nodes}", native.render(day)
    for text in *texts, json.dumps({"jobs": [job], "vehicles": [{"id": 1, "start": [0, 0]}]}):
        soft = load(text + "\n", lateness_cost=0)
        assert deadline(soft.orders[0]) == (math.inf, 9, 0)
        assert solomon.render(soft) is None  # so `generate` writes JSON


@pytest.mark.parametrize("cost", ["-1", "dear", "3/h", "3/week", math.nan])
def test_a_bad_cost_is_refused(load, cost):
    with pytest.raises(InputError, match="the lateness cost"):
        load("x,y,due\n1,1,9\n", lateness_cost=cost, **HOME)


def test_the_option_warns_where_there_are_no_windows(load):
    load(ONE, lateness_cost=2, **HOME)
    assert "none has a closing time" in load.said("WARNING")[0]


def test_check_reads_the_day_as_solve_did(cli):
    write_day(Instance([Order("a", 3, 4, closes=2)], [Vehicle("v", 0, 0)]), "day.json")
    assert cli("solve", "day.json", "--lateness-cost", 2, "--out", "plan.json")[0] == 0
    said = "valid: distance 10.00, cost 16.00, lateness 3.00, 0 rejected\n"
    assert cli("check", "day.json", "plan.json")[:2] == (0, said)


def test_inspect_shows_what_was_understood(cli):
    Path("orders.csv").write_text(SHIPMENT.format("late_after,max_ride", "9:30,20"))
    Path("fleet.csv").write_text("id,x,y,late_after,last_pickup\nv,0,0,16:00,15:00\n")
    output = cli("inspect", "orders.csv", "--vehicles", "fleet.csv", "--balance", 2)[1]
    assert "1 order late after 09:30, at 1 a minute" in output
    assert "1 shipment of at most 20 minutes" in output
    assert "late_after 16:00, last_pickup 15:00, balance 2" in output


def test_a_past_days_deadlines_move_with_it(load):
    row = "x,y,order_time,late_after\n1,1,2026-05-{0} 9:{1},2026-05-{0} 10:00\n"
    Path("past.csv").write_text(row.format("04", "10"))
    [[order]] = past_days(load(row.format("11", "20"), shift="8:00-17:00", **HOME), "past.csv")
    assert (order.reveal, order.late_after) == (550, 600)
    assert read("past.csv", **HOME).orders[0].late_after == 600


@pytest.mark.parametrize(
    ("header", "cell", "expected", "is_assumed"),
    [
        ("lateness cost", "45", 45, True),
        ("lateness cost", "€45/h", 0.75, False),
        ("lateness cost/h", "45", 0.75, False),
        ("lateness cost/h", "2/min", 2, False),
        ("cost per minute late", "45", 45, False),
        ("lateness cost per second", "0.5", 30, False),
    ],
)
def test_a_rate_has_the_unit_that_is_named_or_a_notice(load, header, cell, expected, is_assumed):
    [order] = load(f"x,y,late_after,{header}\n1,1,9:30,{cell}\n", **HOME).orders
    assert order.lateness_cost == pytest.approx(expected)
    assert any("end its header with /h" in line for line in load.said("INFO")) == is_assumed


def test_seats_passengers_and_a_vehicles_balance_are_read(load):
    day = load("x,y,passengers\n1,1,2\n", vehicles="x,y,seats,balance\n0,0,8,0.3\n")
    [order], [bus] = day.orders, day.vehicles
    assert (order.demand, bus.capacity, bus.balance) == (2, 8, 0.3)
    assert not any("/h" in line for line in load.said("INFO"))


@pytest.mark.parametrize(
    ("header", "cell", "field"),
    [("promised", "9:30", "late_after"), ("late fee", "5", "lateness_cost")],
)
def test_an_ignored_column_gets_the_option_that_would_read_it(load, header, cell, field):
    load(f"x,y,window,{header}\n1,1,9:00-10:00,{cell}\n", **HOME)
    [warning] = load.said("WARNING")
    assert f"{field}={header}" in warning
