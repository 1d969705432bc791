"""No wait goes unannounced, and no plan is lost."""

import errno
import os
import signal
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

import gpu_dvrp
from gpu_dvrp.methods import METHODS
from gpu_dvrp.simulation.budget import stop_request
from gpu_dvrp.solving import waits


@pytest.fixture(autouse=True)
def day(cli):
    cli("generate", "random", "--orders", 30, "--out", "day.json")


def press_ctrl_c_at_launch(monkeypatch, backend, number):
    launch, first = backend.launch, backend.launches

    def interrupted(*arguments):
        if backend.launches == first + number:
            signal.raise_signal(signal.SIGINT)
        launch(*arguments)

    monkeypatch.setattr(backend, "launch", interrupted)


@pytest.mark.parametrize("budget", ["--time-limit=600", "--iterations=1000000000"])
@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_on_a_static_day_writes_the_best_plan_so_far(cli, cpu, monkeypatch, method, budget):
    press_ctrl_c_at_launch(monkeypatch, cpu, 2)
    options = "--static", "--backend=cpu", "--method", method, budget
    status, output, errors = cli("solve", "day.json", *options, "--out", "plan.json")
    assert status == 130
    assert "cut short" in errors
    assert "30 orders served" in output
    assert gpu_dvrp.Result.read("plan.json").settings["interrupted"]
    assert cli("check", "day.json", "plan.json")[0] == 0
    assert not stop_request.is_set()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_on_a_dynamic_day_aborts(cli, cpu, monkeypatch):
    press_ctrl_c_at_launch(monkeypatch, cpu, 2)
    status, output, _ = cli("demo", "--backend=cpu", "--out", "plan.json")
    assert (status, output, Path("plan.json").exists()) == (130, "", False)


@pytest.mark.parametrize(("step", "code"), [("fsync", errno.ENOSPC), ("replace", errno.EACCES)])
@pytest.mark.parametrize("out", ["plan.json", "plan.xlsx"])
def test_a_plan_that_cannot_be_written_is_printed(cli, monkeypatch, step, code, out):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(Path if step == "replace" else os, step, refuse)
    status, output, errors = cli("solve", "day.json", "--static", "--iterations=9", "--out", out)
    assert status == 1
    assert f"Error: {out} cannot be written: {os.strerror(code)}" in errors
    assert "30 orders served" in output
    cells = {cell for line in output.splitlines() for cell in line.split(",")}
    assert {order.id for order in gpu_dvrp.read("day.json").orders} <= cells


def test_a_long_run_says_so_once_in_a_while_and_a_short_one_never(monkeypatch, caplog):
    def notices(seconds):
        caplog.clear()
        notice = waits.WaitNotice("This search")
        for second in range(seconds + 1):
            monkeypatch.setattr(waits, "search_clock", lambda second=second: second)
            notice(second / seconds)
        return [message.partition(";")[0] for message in caplog.messages]

    caplog.set_level("INFO", "gpu_dvrp")
    assert notices(11) == []
    assert notices(60) == [f"This search will take about {left} s more" for left in (58, 28)]


@pytest.mark.parametrize("method", METHODS)
def test_the_notice_reaches_a_pipe(cli, monkeypatch, method):
    monkeypatch.setattr(waits, "SAMPLE", 0)
    monkeypatch.setattr(waits, "LONG", 0)
    errors = cli("solve", "day.json", "--static", "--method", method, "--iterations=400")[2]
    assert "This search will take about" in errors


def test_orders_that_all_come_early_are_most_of_the_days_work():
    orders = [gpu_dvrp.Order(str(n), n, 1, reveal=n) for n in range(1, 10)]
    day = gpu_dvrp.Instance(orders, [gpu_dvrp.Vehicle("v", 0, 0, closes=1000)])
    shares = []
    gpu_dvrp.solve(day, slices="events", iterations=1, progress=shares.append)
    assert shares == pytest.approx([n / 10 for n in range(9)] + [1])


def test_ctrl_c_writes_the_plan_though_it_has_ended_the_reader_of_a_pipe(cli, cpu, monkeypatch):
    def refuse(*_, **__):
        raise BrokenPipeError

    press_ctrl_c_at_launch(monkeypatch, cpu, 2)
    monkeypatch.setattr("gpu_dvrp.cli.interrupts.os", SimpleNamespace(write=refuse))
    monkeypatch.setattr("gpu_dvrp.cli.day.printable", refuse)
    with suppress(SystemExit):
        cli("solve", "day.json", "--static", "--backend=cpu", "--time-limit=600", "--out=plan.json")
    assert cli("check", "day.json", "plan.json")[0] == 0
