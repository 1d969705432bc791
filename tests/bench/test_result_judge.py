"""The judge of result files, on plans that are timed in this file."""

import pytest

from bench.judges import instances
from bench.judges.results import Judge

SOLOMON = """tiny
VEHICLE
NUMBER CAPACITY
 1 10
CUSTOMER
CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME AVAIL. TIME
 0 0 0 0 0 100 0 0
 1 3 4 4 6 20 2 0
 2 3 0 6 0 50 1 8
"""
KILBY = """VRPTEST 1.0
NUM_VEHICLES: 1
CAPACITIES: 10
DEMAND_SECTION
 1 -4
 2 -6
LOCATION_COORD_SECTION
 0 0 0
 1 3 0
 2 3 4
DEPOT_LOCATION_SECTION
 0 0
VISIT_LOCATION_SECTION
 1 2
 2 1
DURATION_SECTION
 1 2
 2 1
DEPOT_TIME_WINDOW_SECTION
 0 0 100
COMMENT: TIMESTEP: 7
TIME_AVAIL_SECTION
 1 51
 2 8
EOF
"""
VRPLIB = """CAPACITY : 10
DISTANCE : 14
SERVICE_TIME : 1
NODE_COORD_SECTION
0 0 0
1 3 4
2 3 0
DEMAND_SECTION
0 0
1 4
2 6
DEPOT_SECTION
0
-1
EOF
"""
MATRIX = "EDGE_WEIGHT_FORMAT : FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 5 9\n9 0 4\n3 9 0\n"


@pytest.fixture
def result():
    stops = [
        {"order": "1", "depart": 0, "arrive": 5, "start": 6},
        {"order": "2", "depart": 8, "arrive": 12, "start": 12},
    ]
    route = {"vehicle": "van", "stops": stops, "return": {"depart": 13, "arrive": 16}}
    return {"routes": [route], "rejected": [], "distance": 12}


@pytest.fixture
def judge(tmp_path):
    def of(text, **rules):
        (tmp_path / "day").write_text(text)
        return Judge(instances.read(tmp_path / "day"), **rules)

    return of


@pytest.mark.parametrize(
    "text",
    [SOLOMON, KILBY, VRPLIB, MATRIX + VRPLIB.replace("1 3 4", "1 70 70")],
    ids=["solomon", "kilby", "vrplib", "matrix"],
)
def test_a_valid_plan_is_accepted(judge, result, text):
    assert judge(text).verdict(result) == (12, [])


@pytest.mark.parametrize(
    ("text", "old", "new", "violation"),
    [
        (SOLOMON, " 1 10", " 1 9", "is overloaded"),
        (SOLOMON, " 1 10", " 0 10", "vehicles are too many"),
        (SOLOMON, "6 20", "7 20", "starts too early at 1"),
        (SOLOMON, "0 50", "0 11", "is late at 2"),
        (SOLOMON, "0 100", "0 15", "is late at the depot"),
        (SOLOMON, "20 2", "20 3", "leaves for 2 before it is free"),
        (SOLOMON, "1 8", "1 9", "leaves for 2 before that order is known"),
        (SOLOMON, " 2 3 0", " 3 3 0", "2 is not in the day"),
        (SOLOMON, "1 8\n", "1 8\n3 1 1 1 0 9 0 0", "3 is listed 0 times"),
        (KILBY, "1 51", "1 50", "leaves for 1 before that order is known"),
        (KILBY, "2 -6", "2 -7", "is overloaded"),
        (VRPLIB, ": 14", ": 13", "makes too long a trip"),
    ],
    ids=lambda value: value[:8],
)
def test_the_plan_is_refused_on_a_stricter_day(judge, result, text, old, new, violation):
    [found] = judge(text.replace(old, new)).verdict(result).violations
    assert violation in found


def test_a_false_arrival_and_a_false_distance_are_refused(judge, result):
    result["routes"][0]["stops"][0]["arrive"] = 4
    result["distance"] = 11
    assert judge(SOLOMON).verdict(result).violations == [
        "vehicle van drives too fast to 1",
        "the distance is 12.0000, not 11",
    ]


def test_an_order_cannot_be_both_served_and_rejected(judge, result):
    result["rejected"] = [{"order": "2"}]
    assert judge(SOLOMON).verdict(result).violations == ["2 is listed 2 times"]


def test_a_vehicle_cannot_make_two_trips_at_once(judge, result):
    first, second = result["routes"][0]["stops"]
    result["routes"] = [
        {"vehicle": "van", "stops": [first], "return": {"depart": 8, "arrive": 13}},
        {"vehicle": "van", "stops": [second], "return": {"depart": 13, "arrive": 16}},
    ]
    result["distance"] = 16
    [violation] = judge(SOLOMON).verdict(result).violations
    assert "leaves for 2 before it is free" in violation


def test_an_order_is_known_only_from_the_end_of_its_slice(judge, result):
    assert not judge(SOLOMON, slices=25).verdict(result).violations
    assert judge(SOLOMON, slices=10).verdict(result).violations
    assert not judge(SOLOMON, slices=10, diversions=True).verdict(result).violations


@pytest.mark.parametrize(
    ("rounding", "cost"), [("none", 10.6712), ("nearest", 11), ("dimacs", 10.6)]
)
def test_each_leg_is_rounded(judge, result, rounding, cost):
    verdict = judge(VRPLIB.replace("1 3 4", "1 2 3.5"), rounding=rounding).verdict(result)
    assert verdict.cost == pytest.approx(cost, abs=1e-4)
