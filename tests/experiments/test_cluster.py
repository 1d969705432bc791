"""Batches on a real scheduler on this machine, with workers that differ, die or are absent."""

import logging
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from threading import Thread

import dask
import pytest
from distributed import Client, LocalCluster

from cpu_fallback.backend import core_count
from gpu_dvrp import batch, report, solve
from gpu_dvrp.experiments.folder import Folder
from tests.support import own_methods
from tests.support.days import random_day

DAYS = [random_day(seed) for seed in range(3)]
SPY = """
import os, time
from gpu_dvrp.experiments import groups
from gpu_dvrp.solving import solve_together

def watched(runs, *rest):
    if any(run.instance.name == "poison" for run in runs):
        os._exit(1)
    began, found = time.time(), list(solve_together(runs, *rest))
    with open("groups.txt", "a") as file:
        print(len(runs), began, time.time(), file=file)
    return found

groups.solve_together = watched
"""


@contextmanager
def scheduler(folder):
    """Gives its address, and a function that starts a worker which first runs some code."""
    workers = []

    def start(code="", options="--nthreads 1 --no-nanny"):
        (script := folder / f"preload{len(workers)}.py").write_text(SPY + code)
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += [*options.split(), "--host", "127.0.0.1", "--no-dashboard", "--preload", script]
        workers.append(subprocess.Popen(command, cwd=folder))
        return workers[-1]

    settings = dask.config.set({"distributed.scheduler.allowed-failures": 0})
    with settings, LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        try:
            yield cluster.scheduler_address, start
        finally:
            for worker in workers:
                worker.terminate()
                worker.wait()


def groups_in(folder):
    return sorted(
        tuple(map(float, line.split())) for line in (folder / "groups.txt").read_text().splitlines()
    )


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (
            "from gpu_dvrp.methods.engine.chains import ChainParameters as P\n"
            "P.__init__.__defaults__ = (7, *P.__init__.__defaults__[1:])",
            "with chains=7, where we have 0",
        ),
        (
            "import gpu_dvrp.solving as s, functools\n"
            "s.Result = functools.partial(s.Result, version='9.9')",
            "has version 9.9",
        ),
    ],
)
def test_a_worker_that_differs_fills_no_file(tmp_path, code, cause):
    with scheduler(tmp_path) as (address, start):
        start(code)
        outcome = batch(DAYS[:1], tmp_path / "study", scheduler=address, iterations=5)
    assert outcome.ran == 0
    assert cause in outcome.failed[0]
    assert not list((tmp_path / "study" / "runs").iterdir())


def test_it_says_so_while_there_is_no_worker_and_goes_on_with_the_next(tmp_path, caplog):
    workers = []

    def notices():
        return caplog.text.count("has no worker")

    def supply():
        for wanted in 1, 2:
            deadline = time.monotonic() + 120
            while notices() < wanted and time.monotonic() < deadline:
                time.sleep(0.05)
            workers.append(start())

    def kill_the_first(done, total):
        if done == 1:
            workers[0].kill()

    with scheduler(tmp_path) as (address, start):
        (supplier := Thread(target=supply)).start()
        options = {"seeds": 3, "time_limit": 0.1, "progress": kill_the_first}
        outcome = batch(DAYS, tmp_path / "study", scheduler=address, **options)
        supplier.join()
    assert (outcome.ran, notices()) == (9, 2)


def test_timed_runs_take_turns_on_a_worker_and_workers_share_their_machine(tmp_path):
    with scheduler(tmp_path) as (address, start), Client(address) as client:
        start(options="--nthreads 2 --no-nanny")
        batch(DAYS, tmp_path / "one", scheduler=address, time_limit=0.2, backend="cpu")
        turns = groups_in(tmp_path)
        start()
        client.wait_for_workers(2, timeout=120)
        batch(DAYS, tmp_path / "two", scheduler=address, time_limit=0.05, backend="cpu")
    assert [turns[k][2] <= turns[k + 1][1] for k in range(2)] == [True, True]
    for name, threads in ("one", core_count()), ("two", max(core_count() // 2, 1)):
        assert {result.threads for result in Folder(tmp_path / name).results()} == {threads}


def test_a_run_that_kills_its_worker_fails_alone(tmp_path):
    days = [*DAYS, replace(random_day(9), name="poison")]
    with scheduler(tmp_path) as (address, start):
        start(options="--nthreads 1 --nanny")
        outcome = batch(days, tmp_path / "study", scheduler=address, iterations=5, group_size=4)
    assert outcome.failed == ("poison, sisr, seed 1: every worker that took this run died",)
    assert [row["instance"] for row in report(tmp_path / "study")] == [day.name for day in DAYS]


def test_groups_fit_the_workers_memory_and_a_fallback_is_told(tmp_path, caplog):
    code = (
        "from gpu_dvrp.methods import Sisr\n"
        "Sisr.footprint = lambda self, orders: 200_000_000\n"
        "from gpu_dvrp.device import backends\n"
        "backends.find_cuda, backends.CLEAR_GAIN = lambda: 'no usable GPU: it fell off', 0"
    )
    with scheduler(tmp_path) as (address, start):
        start(code, "--nthreads 1 --no-nanny --memory-limit 2GB")
        assert batch(DAYS, tmp_path / "study", scheduler=address, seeds=2, iterations=5).ran == 6
    assert [group[0] for group in groups_in(tmp_path)] == [2, 2, 2]
    [notice] = (record for record in caplog.records if "it fell off" in record.getMessage())
    assert notice.levelno == logging.WARNING
    assert notice.getMessage().startswith("Worker tcp://127.0.0.1:")


def test_a_users_method_reaches_workers_that_lack_its_files(tmp_path, monkeypatch):
    (client := tmp_path / "client").mkdir()
    (client / "beside.py").write_text(Path(own_methods.__file__).read_text())
    (client / "sent.py").write_text("import beside\nclass Sent(beside.Sampling): pass")
    monkeypatch.chdir(client)
    monkeypatch.setattr(sys, "path", list(sys.path))
    days = [own_methods.open_day(seed) for seed in range(3)]
    with scheduler(tmp_path) as (address, start):
        start()
        for budget in {"evaluations": 4}, {"time_limit": 0.05}:
            outcome = batch(days, "study", methods=["sent:Sent"], scheduler=address, **budget)
            assert (outcome.ran, outcome.failed) == (3, ())
    assert sorted(size for size, *_ in groups_in(tmp_path)) == [1, 1, 1, 3]
    runs = [run for run in Folder("study").results() if not run.settings["time_limit"]]
    assert [run.routes for run in runs] == [
        solve(d, "sent:Sent", evaluations=4).routes for d in days
    ]
