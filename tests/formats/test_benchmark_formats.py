import random

import pytest

from gpu_dvrp import InputError, Order, Vehicle, check, read, solve
from gpu_dvrp.views import outputs
from tests.support.days import SHARED, needs_shared
from tests.support.samples import BENCHMARKS, KILBY, SOLOMON, VRPLIB, mutated


@pytest.fixture
def parse(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "day").write_bytes(text.encode(encoding))
        return read(tmp_path / "day")

    return from_text


def test_kilby(parse):
    day = parse(KILBY)
    assert day.orders[0] == Order("1", 6, 8, demand=7, service=15, reveal=20)
    assert day.vehicles == (Vehicle("", 0, 0, capacity=10, count=5, closes=200),)
    assert (day.name, day.slices, day.cutoff) == ("tiny", 50, 0.5)


def test_solomon_with_and_without_reveals(parse):
    order = {"demand": 7, "service": 15, "opens": 30, "closes": 90}
    assert (parse(SOLOMON).orders[0], parse(SOLOMON).slices) == (Order("1", 6, 8, **order), None)
    top, rows = SOLOMON.split("TIME\n\n")
    day = parse(top + "TIME\tAVAIL. TIME\n" + rows.replace("\n", "\t12\n"))
    assert (day.orders[0], day.slices) == (Order("1", 6, 8, reveal=12, **order), "events")


def test_vrplib_with_all_that_it_supports(parse):
    headers = "VEHICLES: 2\nDISTANCE : 70\nSERVICE_TIME\t:\t4\nNODE_COORD_SECTION"
    windows = "TIME_WINDOW_SECTION\n1 5 99\n2 10 20\n3 0 50\nDEPOT_SECTION"
    day = parse(VRPLIB.replace("NODE_COORD_SECTION", headers).replace("DEPOT_SECTION", windows))
    assert day.orders[0] == Order("2", 6, 8, demand=7, service=4, opens=10, closes=20)
    limits = {"capacity": 10, "count": 2, "max_duration": 70, "opens": 5, "closes": 99}
    assert (day.vehicles, day.travel.rounding) == ((Vehicle("", 0, 0, **limits),), "nearest")


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0 4 5\n2 4 0 6 3 5 6 0"),
        *((layout, "1 2 3\n4 5 6") for layout in ("UPPER_ROW", "LOWER_COL")),
        *((layout, "1 2\n4 3 5 6") for layout in ("LOWER_ROW", "UPPER_COL")),
        *((layout, "0 1 2 3 0 4 5 0 6 0") for layout in ("UPPER_DIAG_ROW", "LOWER_DIAG_COL")),
        *((layout, "0 1 0 2 4 0 3 5 6 0.0") for layout in ("LOWER_DIAG_ROW", "UPPER_DIAG_COL")),
    ],
)
def test_every_matrix_layout(parse, layout, weights):
    day = parse(
        f"DIMENSION: 4\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_TYPE: EXPLICIT\nCAPACITY: 9\n"
        f"EDGE_WEIGHT_SECTION\n{weights}\nDEMAND_SECTION\n1 0\n2 1\n3 1\n4 1\nDEPOT_SECTION\n1\n-1"
    )
    assert day.travel.distance.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize("text", BENCHMARKS.values(), ids=BENCHMARKS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_line_ends_and_encodings_read_the_same(parse, text, encoding):
    assert parse(text.replace("\n", "\r\n"), encoding).digest == parse(text).digest


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "is empty"),
        (KILBY[: KILBY.index("  2 5")], "line 25: the file ends without EOF"),
        (KILBY.replace("1 3 4", "1 nan 4"), "line 17: x must be a number"),
        (KILBY.replace("2 -3", "1 -3"), "line 14: id 1 is already used on line 13"),
        (KILBY.replace("  2 5\n", ""), "line 25: DURATION_SECTION ends without a row for 2"),
        (KILBY.replace("1 15", "1 -15"), "line 25: a duration cannot be negative"),
        (KILBY.replace("VISITS: 2", "VISITS: 3"), "line 5: NUM_VISITS does not match"),
        (KILBY.replace("VISITS: 2", "VISITS: 9999999"), "line 5: 9,999,999 orders are more"),
        (KILBY.replace("EOF", "TIME_WINDOW_SECTION\nEOF"), "line 33: TIME_WINDOW_SECTION is not"),
        (SOLOMON[:-12], "line 12: a row of the customer table has 7 values"),
        (SOLOMON.replace(" 90 ", " 20 "), "line 11: order 1 closes at 20, before it opens"),
        (SOLOMON.replace("    2   ", "    1   "), "line 12: id 1 is already used on line 11"),
        (
            VRPLIB.replace("EOF", "MUTUALLY_EXCLUSIVE_GROUP_SECTION\n1 2\nEOF"),
            "line 17: MUTUALLY_EXCLUSIVE_GROUP_SECTION is not",
        ),
        (VRPLIB.replace("CVRP", "OVRP"), "line 4: TYPE OVRP is not supported"),
        (VRPLIB.replace("EUC_2D", "XRAY1"), "line 3: EDGE_WEIGHT_TYPE XRAY1 is not supported"),
        (VRPLIB.replace("1\n-1", "1\n2\n-1"), "line 14: DEPOT_SECTION must name one depot"),
        (VRPLIB[:-8], "line 15: the file ends without EOF"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_input_names_the_line_and_the_cause(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


@pytest.mark.parametrize("text", BENCHMARKS.values(), ids=BENCHMARKS)
def test_any_mutation_is_read_or_refused_clearly(parse, text):
    rng, outcomes = random.Random(0), set()
    for _ in range(1500):
        try:
            outcomes.add(type(parse(mutated(text, rng))).__name__)
        except InputError as error:
            outcomes.add(error.file.name)
    assert outcomes == {"Instance", "day"}


@pytest.mark.parametrize("name", ["result.json", "result.sol"])
def test_results_come_back_and_their_mutations_are_judged_or_refused(parse, tmp_path, name):
    day, path, rng = parse(VRPLIB), tmp_path / name, random.Random(0)
    outputs.save(day, solve(day, iterations=5), path)
    loaded = outputs.load(tmp_path / "day", path)
    assert (loaded[1].distance, check(*loaded)) == (20, [])
    text, outcomes = path.read_text(), set()
    for _ in range(1500):
        path.write_text(mutated(text, rng))
        try:
            outcomes.add(bool(check(*outputs.load(tmp_path / "day", path))))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, False, "refused"}


@needs_shared
def test_every_published_solution_costs_what_it_says():
    solutions = sorted(SHARED.glob("data/*/*.sol"))
    assert len(solutions) > 90
    for path in solutions:
        file = next(p for p in map(path.with_suffix, (".vrp", ".txt")) if p.exists())
        rounding = "none" if path.name.startswith(("tai", "CMT")) else None
        rounding = "dimacs" if path.parent.name in ("solomon", "homberger") else rounding
        assert check(*outputs.load(file, path, rounding)) == [], path


@needs_shared
def test_the_dynamic_sets_are_read():
    paths = [*SHARED.glob("data/kilby/*"), *SHARED.glob("data/solomon_dynamic/*")]
    assert len(paths) == 22 + 168
    assert {read(path).slices for path in paths} == {50, "events"}
