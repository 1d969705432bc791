"""Tables that state the constraints of real fleets."""

import json
import math
from pathlib import Path

import pytest

from gpu_dvrp import Break, InputError, solve

HOME = {"depot": "0,0"}


def fields(things, *names):
    return [tuple(getattr(thing, name) for name in names) for thing in things]


@pytest.mark.parametrize(
    ("orders", "fleet"),
    [
        ("weight_kg,volume_m3\n1,1,500,2", "max_volume_l,payload_t\nv,4000,1.2"),
        ("Gewicht,Volumen\n1,1,500,2000", "Nutzlast,max Volumen\nv,1200,4000"),
        ("demand1,demand2\n1,1,500,2000", "capacity1,capacity2\nv,1200,4000"),
        ("demand_dry,demand_cold\n1,1,500,2000", "capacity_dry,capacity_cold\nv,1200,4000"),
    ],
)
def test_kinds_of_load_are_paired_by_what_they_measure(load, orders, fleet):
    day = load(f"x,y,{orders}\n", vehicles=f"id,{fleet}\n", **HOME)
    assert (day.orders[0].demands, day.vehicles[0].capacities) == ((500, 2000), (1200, 4000))
    assert load.said("WARNING") == []


@pytest.mark.parametrize(
    "rows",
    [
        "id,x,y,demand,type,pair\na,1,1,5,pickup,7\nb,2,2,5,delivery,7\nc,3,3,2,delivery,\n",
        "id,x,y,demand,type,pair\na,1,1,5,P,b\nb,2,2,,D,\nc,3,3,2,D,\n",
        "id,x,y,demand,shipment_id\na,1,1,5,s\nb,2,2,-5,s\nc,3,3,-2,t\n",
        "id,x,y,demand,stop type,note\na,1,1,5,Pick-up,pickup 1\n"
        "b,2,2,5,Drop-off,drop 1\nc,3,3,2,Drop-off,\n",
    ],
)
def test_two_rows_make_a_shipment(load, rows):
    found = fields(load(rows, **HOME).orders, "pickup", "demand", "partner")
    assert found == [((5,), 0, "b"), ((), 5, "a"), ((), 2, None)]


def test_one_row_makes_a_shipment_with_hours_for_each_end(load):
    day = load(
        "id,pickup_lat,pickup_lon,drop_lat,drop_lon,kg,pickup_from,pickup_until,deliver_by\n"
        "a,45.7,4.8,45.8,4.9,12,9:00,10:00,12:00\nb,,,45.75,4.9,3,,,\n",
        depot="45.75,4.85",
    )
    assert fields(day.orders, "id", "y", "opens", "closes", "demand", "pickup", "partner") == [
        ("a", 45.8, 0, 720, 12, (), "a-pickup"),
        ("b", 45.75, 0, math.inf, 3, (), None),
        ("a-pickup", 45.7, 540, 600, 0, (12,), "a"),
    ]


@pytest.mark.parametrize(
    "rows",
    [
        "x,y,delivery_kg,pickup_kg\n1,1,4,\n2,2,,3\n",
        "x,y,demand\n1,1,4\n2,2,-3\n",
        "x,y,demand,type\n1,1,4,delivery\n2,2,3,collection\n",
        "x,y,demand,type\n1,1,4,repair\n2,2,3,Pick up.\n",
    ],
)
def test_pickups_beside_deliveries(load, rows):
    assert fields(load(rows, **HOME).orders, "demand", "pickup") == [(4, ()), (0, (3,))]


@pytest.mark.parametrize(
    "columns",
    [
        "window\n1,1,8:00-10:00; 14:00-16:00\n2,2,9:00-11:00",
        "tw1_start,tw1_end,tw2_start,tw2_end\n1,1,8:00,10:00,14:00,16:00\n2,2,9:00,11:00,,",
        "window 1,window 2\n1,1,8:00-10:00,14:00-16:00\n2,2,9:00-11:00,",
        "opens,closes,opens2,closes2\n1,1,0800,1000,1400,1600\n2,2,0900,1100,,",
    ],
)
def test_several_windows(load, columns):
    day = load(f"lat,lon,{columns}\n", depot="1,1")
    assert [order.spans for order in day.orders] == [((480, 600), (840, 960)), ((540, 660),)]


@pytest.mark.parametrize(
    ("orders", "fleet"),
    [
        ("skills\n1,1,Tail-Lift\n2,2,", "skills\nv,ADR\nw,adr; tail lift"),
        ("needs_tail_lift\n1,1,yes\n2,2,no", "has tail lift\nv,0\nw,1"),
        ("is_frozen\n1,1,1\n2,2,0", "equipment\nv,\nw,frozen"),
        ("vehicle_type\n1,1,Truck\n2,2,", "type\nv,van\nw,truck"),
        ("allowed_vehicles\n1,1,w\n2,2,", "capacity\nv,\nw,"),
    ],
)
def test_who_may_serve_an_order(load, orders, fleet):
    day = load(f"x,y,{orders}\n", vehicles=f"id,{fleet}\n", **HOME)
    allowed = [[v.id for v in day.vehicles if v.may_serve(order, v.id)] for order in day.orders]
    assert allowed == [["w"], ["v", "w"]]


def test_stakes_releases_and_set_ups(load):
    day = load(
        "x,y,priority,prize,ready_at_depot,order_time,setup (s)\n"
        "1,1,high,,9:30,8:00,90\n2,2,low,12.5,,8:10,\n",
        **HOME,
    )
    found = fields(day.orders, "priority", "prize", "release", "reveal", "setup")
    assert found == [(2, None, 570, 480, 1.5), (0, 12.5, None, 490, 0)]


def test_a_fleets_breaks_ends_speeds_rates_and_limits(load):
    day = load(
        "lat,lon\n45.7,4.8\n",
        depots="id,lat,lon\nA,45.7,4.9\nB,45.8,4.9\n",
        vehicles="id,depot,end_depot,returns,shift,lunch_from,lunch_until,lunch_minutes,speed_kmh,"
        "cost_per_mile,cost_per_hour,max_distance_m,max_stops,max_driving_hours,max_shift_hours\n"
        "v,A,B,,8:00-18:00,12:00,14:00,30,60,1.609344,30,90000,20,4.5,9\n"
        "w,B,,no,8:00-18:00,,,,40,,,,,,\n",
    )
    v, w = day.vehicles
    assert (v.breaks, w.breaks) == ((Break(30, [(720, 810)]),), ())
    assert (v.end_site, w.returns, v.speed_factor, w.speed_factor) == (w.site, False, 1.5, 1)
    assert (v.distance_cost, v.time_cost, v.max_distance, v.max_stops) == (1, 0.5, 90, 20)
    assert (v.max_driving, v.max_elapsed, v.max_duration) == (270, 540, math.inf)
    assert load.said("WARNING") == []


def test_a_vehicle_has_a_matrix_of_its_own(load):
    Path("bike.csv").write_text("0,30\n50,0\n")
    day = load("id\na\n", vehicles="id,durations\nbike,bike.csv\n", durations="0,3\n5,0\n")
    assert solve(day, iterations=1).routes[0].back.arrive == 80


def test_plain_reads_a_table_as_the_papers_methods_need_it(load):
    rows = "x,y,demand,priority\n1,1,4,1\n2,2,-3,2\n"
    with pytest.raises(InputError, match=r"pick-ups.*--plain"):
        solve(load(rows, **HOME), "vns")
    assert solve(load(rows, plain=True, **HOME), "vns", iterations=2).served == 2
    assert len(load.said("WARNING")) == 2


@pytest.mark.parametrize(
    ("orders", "fleet", "cause"),
    [
        (
            "id,x,y,demand,type,pair\na,1,1,5,P,7\nb,2,2,4,D,7\n",
            "id\nv\n",
            "must deliver just what",
        ),
        ("x,y\n1,1\n", "id,shift,break\nv,8:00-11:00,12:00-12:30\n", "line 2: .*does not fit"),
        ("x,y\n1,1\n", "id,end_depot\nv,Nowhere\n", "no depot 'Nowhere'"),
        ("x,y\n1,1\n", "id,returns\nv,perhaps\n", "neither yes nor no"),
    ],
)
def test_what_cannot_hold_is_refused(load, orders, fleet, cause):
    with pytest.raises(InputError, match=cause):
        load(orders, vehicles=fleet, **HOME)


def test_a_result_of_the_first_release_is_checked_without_the_columns_it_did_not_know(cli):
    Path("day.csv").write_text("x,y,demand,skills\n1,1,4,crane\n")
    Path("fleet.csv").write_text("id,x,y,skills,max_stops\nv,0,0,,0\n")
    assert (
        cli("solve", "day.csv", "--vehicles", "fleet.csv", "--plain", "--out", "plan.json")[0] == 0
    )
    result = json.loads(Path("plan.json").read_text())
    del result["settings"]["read"]["plain"]
    Path("new.json").write_text(json.dumps(result))
    del result["version"]
    Path("old.json").write_text(json.dumps(result))
    statuses = [cli("check", "day.csv", f"{name}.json")[0] for name in ("plan", "old", "new")]
    assert statuses == [0, 0, 1]
