"""Routing servers' replies, files that hold both kinds of matrix, and two rows of labels."""

import json

import pytest

from gpu_dvrp import InputError
from gpu_dvrp.formats.tables.matrices.files import read_matrices
from gpu_dvrp.formats.tables.options import ReadOptions

REPLY = {"code": "Ok", "distances": [[0, 2000], [3000, 0]], "durations": [[0, 60], [120, 0]]}
PAIRS = "from,to,distance (km),duration (min)\na,b,2,1\nb,a,3,2\n"
SQUARE = "0,7\n8,0\n"
TWO_LABELS = ",,100,200,300\nzip,no,1,2,3\n100,1,0,4,6\n200,2,5,0,3\n300,3,7,8,0\n"
ENTRIES = [[0, 4, 6], [5, 0, 3], [7, 8, 0]]


@pytest.fixture
def matrices(tmp_path):
    def read(as_released=False, **contents):
        for name, content in contents.items():
            (tmp_path / name).write_text(
                content if isinstance(content, str) else json.dumps(content)
            )
        return read_matrices(ReadOptions(**{n: tmp_path / n for n in contents}), as_released)

    return read


def first_legs(found):
    return found["distance"].values[0, 1], found["duration"].values[0, 1]


@pytest.mark.parametrize("both", [REPLY, PAIRS])
def test_the_file_that_is_given_for_a_kind_comes_first(matrices, both):
    assert first_legs(matrices(distances=SQUARE, durations=both)) == (7, 1)
    assert first_legs(matrices(distances=both, durations=SQUARE)) == (2, 7)
    assert first_legs(matrices(distances=SQUARE, durations=both, as_released=True)) == (2, 1)


def test_a_reply_that_lacks_its_kind_is_told(matrices, caplog):
    matrices(distances={"durations": REPLY["durations"]}, durations=SQUARE)
    assert "is given for the distances, but holds none" in caplog.text


@pytest.mark.parametrize(("unit", "kilometres"), [("m", 2), ("km", 2000), ("mi", 3218.688)])
def test_the_units_of_an_openrouteservice_reply(matrices, unit, kilometres):
    reply = REPLY | {"metadata": {"query": {"units": unit}}}
    assert first_legs(matrices(durations=reply)) == pytest.approx((kilometres, 1))
    assert first_legs(matrices(durations=reply, as_released=True)) == (2, 1)


def test_unknown_units_are_refused(matrices):
    with pytest.raises(InputError, match="m, km or mi, not 'leagues'"):
        matrices(durations=REPLY | {"metadata": {"query": {"units": "leagues"}}})


def test_only_slightly_negative_entries_count_as_zero(matrices):
    reply = {"distances": [[0, -1.3], [1.3, 0]], "durations": [[0, -0.2], [None, 0]]}
    assert first_legs(matrices(durations=reply)) == (0, 0)
    with pytest.raises(InputError, match=r"holds -1\.3 in row 1, column 2"):
        matrices(durations=reply | {"metadata": {"query": {"units": "km"}}})


@pytest.mark.parametrize("key", ["distance", "snapped_distance"])
@pytest.mark.parametrize(("metres", "told"), [(54805.2, "55 km"), (1240, "1.2 km")])
def test_an_address_far_from_any_road(matrices, key, metres, told):
    reply = REPLY | {"sources": [{key: 1000}, {key: metres}]}
    found = matrices(distances=SQUARE, durations=reply)["duration"]
    assert found.off_road == {1: f"it is off the map: the nearest road is {told} away"}
    assert not matrices(durations=reply, as_released=True)["duration"].off_road


@pytest.mark.parametrize("sources", [None, 3, [None, {"distance": "far"}]])
def test_sources_that_say_nothing(matrices, sources):
    assert matrices(durations=REPLY | {"sources": sources})["duration"].off_road == {}


@pytest.mark.parametrize(
    "text",
    [
        TWO_LABELS,
        TWO_LABELS.replace("zip,no", ","),
        TWO_LABELS.replace(",,100", "zip,name,100"),
        ",,1,2,3\n,,100,200,300\n100,1,0,4,6\n200,2,5,0,3\n300,3,7,8,0\n",
        ",,300,100,200\n,,3,1,2\n100,1,6,0,4\n200,2,3,5,0\n300,3,0,7,8\n",
    ],
)
def test_two_rows_and_columns_of_labels(matrices, text):
    found = matrices(distances=text)["distance"]
    assert (found.labels, found.other_labels) == (["100", "200", "300"], ["1", "2", "3"])
    assert found.values.tolist() == ENTRIES


def test_labels_match_however_their_accents_and_numbers_were_saved(matrices):
    found = matrices(distances=",Mu\u0308ller,7.0\nM\u00fcller,0,1\n7,2,0")["distance"]
    assert (found.labels, found.values.tolist()) == (["M\u00fcller", "7"], [[0, 1], [2, 0]])


def test_a_row_of_totals_below_pairs_is_no_place(matrices, caplog):
    assert matrices(distances=PAIRS + "Total,,5,3")["distance"].labels == ["a", "b"]
    assert "line 4 is skipped" in caplog.text
    with pytest.raises(InputError, match="no row below this header"):
        matrices(distances="from,to,distance")


def test_labels_that_repeat_leave_the_others_to_name_the_places(matrices):
    found = matrices(distances=TWO_LABELS.replace("200", "100"))["distance"]
    assert (found.labels, found.other_labels) == (["1", "2", "3"], None)


def test_the_durations_may_have_either_labels(matrices):
    found = matrices(distances=TWO_LABELS, durations=",3,1,2\n3,0,7,8\n1,6,0,4\n2,3,5,0\n")
    assert found["duration"].values.tolist() == ENTRIES


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"distances": ",x,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0"}, "only the rows have 'a'"),
        ({"distances": ",a,b\na,0,1\na,1,0"}, "only the rows have a second 'a'"),
        ({"distances": ",a,b\na,0,1\nb,1,0\nTotal,1,1"}, "only the rows have 'Total'"),
        ({"distances": ",a,b,note\na,0,1,x\nb,1,0,y"}, "only the columns have 'note'"),
        ({"distances": "0,1,\n2,0,\n5,6,"}, "2 entries in a matrix of 3 rows"),
        ({"distances": "?,1,3\n2,0,4\n5,6,0"}, "a matrix with no labels begins with 0"),
        ({"distances": ",a,a\na,0,1\na,1,0"}, "the label a is used twice"),
        ({"distances": TWO_LABELS.replace("no,1,2", "no,1,9")}, "only the rows have '2'"),
        ({"distances": TWO_LABELS.replace("no,1,2", "no,2,1")}, "not paired"),
        ({"distances": ",a,c\na,0,1\nc,1,0", "durations": PAIRS}, "only the distances have 'c'"),
    ],
)
def test_labels_that_differ_are_named(matrices, files, message):
    with pytest.raises(InputError, match=message):
        matrices(**files)
