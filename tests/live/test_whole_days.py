"""Seeded days of random events, with late and early drivers and a restart."""

import random
import re
import runpy
from dataclasses import replace
from pathlib import Path

import pytest

from gpu_dvrp import LiveDay, Result, check
from gpu_dvrp.live.replanning import planner
from tests.support.live_days import RealTown, Town, real_fleet, town_fleet

# The drivers are faster and slower than planned, and the result has the times that they report.
DEVIATIONS = "too fast", "too early", "before it is free"
LATE_STOP = re.compile(r"vehicle (\S+) is late \(order (\S+)\)")
LATE_RETURN = re.compile(r"vehicle (\S+) is (?:back after closing time|out for .*)")


def play(path, seed, restart_at=None, is_real=False, **options):
    reload = 15 if seed % 3 else None
    fleet = real_fleet(reload) if is_real else town_fleet(3, reload=reload)
    days, events = [LiveDay(fleet, journal=path, iterations=20, seed=seed, **options)], []

    def handle(event):
        events.append(event)
        if len(events) == restart_at:
            days[-1].close()
            days.append(LiveDay(None, journal=path))
        return days[-1].handle(event)

    town = (RealTown if is_real else Town)(handle, vans=3, orders=45, seed=seed, mishaps=25).play()
    days[-1].close()
    return town, days[-1]


def violations_but_lateness(town, day, has_promises):
    """What the checker finds, once its late stops and returns have matched the last `late`."""
    result, reply = day.result(), town.log[-1][1]
    violations = check(day.instance, result)
    stops = {found.groups() for found in map(LATE_STOP.fullmatch, violations) if found}
    returns = {found[1] for found in map(LATE_RETURN.fullmatch, violations) if found}
    reported = {(entry["vehicle"], entry["order"]) for entry in reply["late"] if entry["order"]}
    # The checker also finds the visits that failed after their windows, which `late` leaves out.
    closes = {order.id: order.closes for order in day.instance.orders}
    visits = ((route.vehicle, stop) for route in result.routes for stop in route.stops)
    reported |= {(van, s.order) for van, s in visits if s.failed and s.start > closes[s.order]}
    if has_promises:  # `late` also lists broken promises, which the checker does not know
        assert stops <= reported
    else:
        assert stops == reported
    shifts = {entry["vehicle"] for entry in reply["late"] if entry["order"] is None}
    assert returns - day.plan()["out"].keys() == shifts  # a vehicle that dropped out has no shift
    return [v for v in violations if not (LATE_STOP.fullmatch(v) or LATE_RETURN.fullmatch(v))]


def timeless(result):
    return replace(result, seconds=0, decisions=[replace(d, seconds=0) for d in result.decisions])


@pytest.mark.parametrize("seed", range(12))
def test_nothing_is_lost_repeated_or_overloaded_and_a_restart_changes_nothing(
    tmp_path, monkeypatch, seed
):
    if seed % 4 == 3:  # as on a large day
        monkeypatch.setattr(planner, "WHOLE", 0)
        monkeypatch.setattr(planner, "NEARBY", 1)
        monkeypatch.setattr(planner, "MORE_FOR_EACH", 1)
    options = [{}, {"promise": 40}, {"commit": "late"}, {"promise": 90}][seed % 4]
    town, day = play(tmp_path / "unbroken", seed, **options)
    unserved = {entry["order"]: entry["reason"] for entry in town.log[-1][1].get("unserved", [])}
    assert {n for n, fate in town.fate.items() if fate not in ("done", "cancelled")} == {*unserved}
    assert all(unserved.values())
    assert max(town.given.values()) == 1
    assert town.heaviest <= 100

    result = day.result()
    assert {n for n, s in result.status.items() if s == "done"} == {
        n for n, f in town.fate.items() if f == "done"
    }
    assert result.served == list(town.fate.values()).count("done") > 15
    violations = violations_but_lateness(town, day, "promise" in options)
    assert [v for v in violations if not any(d in v for d in DEVIATIONS)] == []
    result.write(tmp_path / "result.json")
    assert Result.read(tmp_path / "result.json") == result

    moment = random.Random(seed).randrange(2, len(town.log))
    twin, restarted = play(tmp_path / "broken", seed, restart_at=moment, **options)
    assert twin.log == town.log
    assert timeless(restarted.result()) == timeless(result)


@pytest.mark.parametrize("seed", range(8))
def test_the_same_holds_with_the_constraints_of_real_fleets(tmp_path, monkeypatch, seed):
    for name in ("WHOLE", "NEARBY", "MORE_FOR_EACH") * (seed % 4 == 3):
        monkeypatch.setattr(planner, name, 1)
    options = [{}, {"promise": 40}, {"commit": "late"}, {}][seed % 4] | {"is_real": True}
    town, day = play(tmp_path / "unbroken", seed, **options)
    result, orders = day.result(), {order.id: order for order in day.instance.orders}
    done = {name for name, fate in town.fate.items() if fate == "done"}
    assert {name for name, status in result.status.items() if status == "done"} == done
    assert len(done) > 15
    assert max(town.given.values()) == 1
    unserved = {entry.order: entry.reason for entry in result.rejected}
    assert all(unserved[name] for name in (town.fate.keys() & orders.keys()) - done)
    excused = (*DEVIATIONS, "rests outside the window", "a break during", "between two windows")
    excused += tuple(f"picks up (order {orders[n].picked_up_at})" for n in unserved)
    violations = violations_but_lateness(town, day, "promise" in options)
    assert [v for v in violations if not any(e in v for e in excused)] == []

    moment = random.Random(seed).randrange(2, len(town.log))
    twin, restarted = play(tmp_path / "broken", seed, restart_at=moment, **options)
    assert twin.log == town.log
    assert timeless(restarted.result()) == timeless(result)


def test_the_example_drives_a_day(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "live_day.py"), run_name="__main__")
    assert "40 orders served, 0 rejected" in capsys.readouterr().out
