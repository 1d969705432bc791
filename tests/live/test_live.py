import json
import random
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from gpu_dvrp import InputError, Instance, LiveDay, Order, Vehicle, check, solve
from gpu_dvrp.formats import native
from tests.support.days import FLAVOURS, random_day
from tests.support.replay import assert_same_routes
from tests.support.samples import mutated


def fleet(count=1):
    return Instance([], [Vehicle("v", 0, 0, capacity=10, closes=200, count=count)])


def planned(day):
    return {
        v["vehicle"]: [leg["order"] for leg in v["planned"]][:-1] for v in day.plan()["vehicles"]
    }


def test_orders_are_accepted_rejected_and_cancelled():
    day = LiveDay(fleet())
    assert day.add(Order("a", 3, 4, demand=6))["vehicle"] == "v"
    assert day.add(Order("b", 3, 4, demand=6))["reason"].startswith("no room")
    assert day.add(Order("c", 3, 4, demand=60))["reason"].startswith("impossible")
    assert day.cancel("a")["cancelled"]
    assert day.add(Order("d", 3, 4, demand=6), time="0:10")["accepted"]
    assert planned(day) == {"v": ["d"]}
    day.advance(190)
    assert day.cancel("d")["reason"] == "a vehicle has set off for it"
    assert check(day.instance, day.result()) == []


def test_a_vehicle_that_asks_is_sent_at_once_and_an_early_one_waits_where_it_is():
    day = LiveDay(fleet())
    day.add(Order("a", 10, 0, service=20, closes=50))
    day.add(Order("b", 20, 0, opens=45))
    stop = {"order": "a", "depart": 5, "arrive": 15, "start": 15}
    assert day.next_stop("v", time=5)["stop"] == day.next_stop("v")["stop"] == stop
    day.done("a", time=25)
    assert day.next_stop("v")["leave_at"] == 35
    assert day.next_stop("v", 35)["stop"] == {"order": "b", "depart": 35, "arrive": 45, "start": 45}
    day.done("b", time=45)
    assert day.next_stop("v")["stop"] is None


@pytest.mark.parametrize(
    ("count", "late"), [(1, [{"vehicle": "v", "order": "b", "by": 5}]), (2, [])]
)
def test_a_delay_moves_an_order_or_is_reported(count, late):
    day = LiveDay(fleet(count))
    day.add(Order("a", 30, 0, service=10, closes=55))
    name = day.add(Order("b", 1, 0, opens=70, closes=84))["vehicle"]
    day.next_stop(name)
    assert day.done("a", time=60)["late"] == late
    assert list(planned(day).values()).count(["b"]) == 1
    assert day.plan()["moves"] == count - 1
    assert day.add(Order("c", 1, 1))["accepted"]
    assert day.plan()["late"] == late
    assert check(day.instance, day.result()) == ["vehicle v is late (order b)"] * len(late)


def test_a_late_report_reopens_the_stops_that_were_assumed_since():
    day = LiveDay(fleet(), commit="eager")
    day.add(Order("a", 10, 0, closes=15))
    day.add(Order("b", 20, 0, opens=20, closes=30))
    day.advance(15)
    assert [(late["order"], late["by"]) for late in day.done("a", 25)["late"]] == [
        ("a", 10),
        ("b", 5),
    ]
    assert planned(day) == {"v": ["b"]}


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("options", [{}, {"margin": 0.1}, {"commit": "eager"}])
def test_a_day_that_only_advances_is_the_simulation(flavour, options, on_snapshots):
    instance = random_day(0, flavour, 20)
    day = LiveDay(instance, iterations=30, **options)
    day.advance(400)
    solved = solve(instance, iterations=30, slices="events", **options)
    assert_same_routes(day.result().routes, solved.routes)


def random_events(day, instance, rng):
    """Yields each event, so that the caller can have it handled before the next is made up."""
    for order in sorted(instance.orders, key=lambda order: order.reveal):
        yield {"event": "add", "time": order.reveal, "order": native.describe(order)}
        for vehicle in day.plan()["vehicles"]:
            time = day.plan()["time"] + rng.choice([0, 3, 30])
            if rng.random() < 0.3:
                yield {"event": "next", "vehicle": vehicle["vehicle"]}
            if (last := vehicle["committed"][-1:]) and last[0]["order"] and rng.random() < 0.2:
                time = max(time, last[0]["arrive"])
                yield {"event": "done", "order": last[0]["order"], "time": time}
        if rng.random() < 0.2:
            yield {"event": "cancel", "order": rng.choice(day.instance.orders).id}


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("reload", [None, 4])
def test_no_promise_is_lost_on_a_rough_day_or_when_it_resumes(tmp_path, flavour, reload):
    instance, rng, promised = random_day(1, flavour, 25), random.Random(1), set()
    empty = replace(
        instance, orders=[], vehicles=[replace(v, reload=reload) for v in instance.vehicles]
    )
    with LiveDay(empty, journal=tmp_path / "journal", time_limit=0.003) as day:
        for number, event in enumerate(random_events(day, instance, rng)):
            reply, before = day.handle(event | {"id": number}), day.plan()
            assert (day.handle(event | {"id": number}), day.plan()) == (reply, before)
            promised |= {reply["order"]} if reply.get("accepted") else set()
            promised -= {reply["order"]} if reply.get("cancelled") else set()
            stops = [s["order"] for v in before["vehicles"] for s in v["committed"] + v["planned"]]
            assert sorted(filter(None, stops)) == sorted(promised)
        ending = day.plan()
    with LiveDay(None, journal=tmp_path / "journal") as resumed:
        assert resumed.plan() == ending


def test_any_mutation_of_an_event_is_handled_or_changes_nothing():
    rng, outcomes = random.Random(0), set()
    day = LiveDay(fleet(3), iterations=1)
    events = [
        {
            "event": "add",
            "id": 1,
            "time": 1,
            "order": {"id": "a", "x": 1, "y": 2, "closes": "1:30"},
        },
        {"event": "done", "order": "a", "time": 2.5},
        {"event": "next", "vehicle": "v-1"},
    ]
    for _ in range(4000):
        before = day.plan()
        try:
            event = json.loads(mutated(json.dumps(rng.choice(events)), rng))
        except ValueError:
            continue
        try:
            outcomes.add(day.handle(event)["ok"])
        except InputError:
            outcomes.add(False)
            assert day.plan() == before
    assert outcomes == {True, False}


def test_a_journal_is_guarded(tmp_path):
    path = tmp_path / "journal"
    with LiveDay(fleet(), journal=path) as day:
        day.add(Order("a", 3, 4))
        with pytest.raises(InputError, match="another dispatcher"):
            LiveDay(fleet(), journal=path)
    with pytest.raises(InputError, match="another day or fleet"):
        LiveDay(fleet(2), journal=path)
    text, rng, outcomes = path.read_text(), random.Random(0), set()
    for _ in range(400):
        path.write_text(mutated(text, rng))
        try:
            with LiveDay(None, journal=path, backend="cpu", iterations=1) as day:
                outcomes.add(day.plan()["ok"])
        except InputError:
            outcomes.add(False)
    assert outcomes == {True, False}
    path.write_text("id,x,y")
    with pytest.raises(InputError, match="not a dispatch journal"):
        LiveDay(fleet(), journal=path)
    assert path.read_text() == "id,x,y"


def test_dispatch_resumes_after_kill_9_and_a_torn_line(cli):
    command = [
        sys.executable,
        "-m",
        "gpu_dvrp",
        "dispatch",
        "--journal",
        "day.jsonl",
        "--out",
        "day.json",
    ]
    command += ["--depot", "lat=52.5,lon=13.4", "--shift", "8:00-17:00"]
    add = json.dumps({"event": "add", "order": {"id": "007", "lat": 52.52, "lon": 13.41}})
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        replies = []
        for line in (add, "{nonsense", '{"event": "next", "vehicle": "1", "time": "9:00"}'):
            print(line, file=process.stdin, flush=True)
            replies.append(json.loads(process.stdout.readline()))
        process.kill()
    assert [reply["ok"] for reply in replies] == [True, False, True]
    with open("day.jsonl", "a") as journal:
        journal.write('{"event": {"event": "canc')
    resumed = subprocess.run(
        command, input=add + '\n{"event": "plan"}', capture_output=True, text=True
    )
    again, plan = map(json.loads, resumed.stdout.splitlines())
    assert again["accepted"]
    assert [vehicle["committed"] for vehicle in plan["vehicles"]] == [[replies[2]["stop"]]]
    assert json.loads(Path("day.json").read_text())["routes"][0]["stops"] == [replies[2]["stop"]]
