import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

import gpu_dvrp
from gpu_dvrp import Result, batch, read, solve
from gpu_dvrp.experiments import groups
from gpu_dvrp.formats import native
from gpu_dvrp.methods import METHODS
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.options import Options
from tests.support.days import random_day, small
from tests.support.samples import KILBY

DAYS = [random_day(k, "windows", 10 + 5 * k) for k in range(3)]


def stored(folder):
    return {path.name: Result.read(path) for path in Path(folder, "runs").glob("*.json")}


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_each_run_equals_solve_alone_and_none_is_repeated(tmp_path):
    chosen = {"methods": ["sisr", "2mpso"], "iterations": 3, "slices": 4}
    assert batch(DAYS, tmp_path, seeds=2, **chosen).ran == 12
    for result in stored(tmp_path).values():
        day = DAYS[int(result.instance[-1])]
        assert (
            solve(day, result.method, seed=result.seed, iterations=3, slices=4).routes
            == result.routes
        )
    first, second, *_ = (tmp_path / "runs").iterdir()
    first.unlink()
    second.write_text("{")
    again = batch(DAYS, tmp_path, seeds=3, **chosen)
    assert (again.ran, again.skipped, len(stored(tmp_path))) == (8, 10, 18)


def test_a_changed_setting_or_content_is_another_run(tmp_path):
    batch(DAYS[:1], tmp_path, iterations=5)
    assert batch(DAYS[:1], tmp_path, iterations=5, parameters={"removed": 10}).ran == 0
    assert batch(DAYS[:1], tmp_path, iterations=5, parameters={"sisr.removed": 4}).ran == 1
    assert batch([replace(DAYS[1], name=DAYS[0].name)], tmp_path, iterations=5).ran == 1
    rows = gpu_dvrp.report(tmp_path)
    assert len({row["instance"] for row in rows}) == 2
    assert {row["method"] for row in rows} == {"sisr (removed=10)", "sisr (removed=4)"}


@pytest.mark.parametrize("method", METHODS)
def test_launches_do_not_grow_with_the_days(cpu, method):
    def launches(days):
        before = cpu.launches
        list(solve_together([(DAYS[1], 1)] * days, method, Options(**small(method)), cpu))
        return cpu.launches - before

    assert launches(1) == launches(6)


def test_a_group_halves_when_memory_runs_out(tmp_path, monkeypatch):
    sizes = []

    def cramped(runs, *rest):
        sizes.append(len(runs))
        if len(runs) > 2:
            raise MemoryError
        return solve_together(runs, *rest)

    monkeypatch.setattr(groups, "solve_together", cramped)
    assert batch(DAYS[:1], tmp_path, seeds=8, iterations=5, group_size=8).ran == 8
    assert sizes == [8, 4, 2, 2, 2, 2]


def test_the_group_size_follows_the_free_memory(cpu, monkeypatch):
    job = groups.Job("2mpso", Options(), [])
    assert groups.days_per_group(job, DAYS[0], cpu) > 1
    assert groups.days_per_group(replace(job, options=Options(time_limit=1)), DAYS[0], cpu) == 1
    monkeypatch.setattr(cpu, "free_bytes", lambda: 10**6)
    assert groups.days_per_group(job, DAYS[0], cpu) == 1


def test_a_bad_file_and_a_failed_run_leave_the_others_whole(cli, monkeypatch):
    def unlucky(runs, *rest):
        if any(run.seed == 2 for run in runs):
            raise ZeroDivisionError("no luck")
        return solve_together(runs, *rest)

    Path("good.vrp").write_text(KILBY)
    Path("bad.vrp").write_text(KILBY[:99])
    status, _, errors = cli("batch", "bad.vrp", "good.vrp", "--out", "study")
    assert (status, len(stored("study"))) == (2, 1)
    assert "bad.vrp, line" in errors
    monkeypatch.setattr(groups, "solve_together", unlucky)
    status, _, errors = cli("batch", "good.vrp", "--seeds", 4, "--out", "study")
    assert (status, sorted(result.seed for result in stored("study").values())) == (1, [1, 3, 4])
    assert "tiny, sisr, seed 2: ZeroDivisionError: no luck" in errors


def test_a_full_disk_stops_with_one_message_and_the_rest_is_done_later(cli, monkeypatch):
    Path("day.vrp").write_text(KILBY)
    command, sync = ["batch", "day.vrp", "--seeds", 5, "--out", "study"], os.fsync

    def filling(descriptor):
        if len(stored("study")) == 2:
            raise OSError(28, "No space left on device")
        sync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        status, _, errors = cli(*command)
    assert (status, len(list(Path("study/runs").iterdir()))) == (1, 2)
    assert "No space left" in errors
    assert cli(*command)[1].startswith("3 runs done, 2 done before")


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(("stop", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_stopped_batch_resumes(cli, stop, status):
    Path("day.json").write_text(native.render(DAYS[2]))
    command = "batch day.json --seeds 24 --iterations 3000 --group-size 2 --out study".split()
    with subprocess.Popen(
        [sys.executable, "-m", "gpu_dvrp", *command],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_until(lambda: stored("study"))
        process.send_signal(getattr(signal, stop))
    before = stored("study")
    assert process.returncode == status
    assert cli(*command)[1].startswith(f"{24 - len(before)} runs done, {len(before)} done before")
    assert before.items() <= stored("study").items()


def test_a_cluster_that_loses_a_worker_loses_no_run_and_repeats_none(tmp_path):
    from distributed import Client, LocalCluster

    counts = []
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += "--host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard".split()
        workers = [subprocess.Popen(command, cwd=tmp_path) for _ in range(2)]

        def kill_one(done, total):
            counts.append(done)
            if done == 4:
                workers[0].kill()

        try:
            with Client(cluster) as client:
                client.wait_for_workers(2, timeout=120)
            chosen = {"seeds": 8, "iterations": 2000, "group_size": 2, "threads": 1}
            address = cluster.scheduler_address
            outcome = batch(DAYS, tmp_path / "far", scheduler=address, progress=kill_one, **chosen)
            assert [worker.poll() for worker in workers] == [-9, None]
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    batch(DAYS, tmp_path / "near", **chosen)
    assert (outcome.ran, outcome.failed, counts) == (24, (), list(range(25)))
    far, near = ({k: r.routes for k, r in stored(tmp_path / f).items()} for f in ("far", "near"))
    assert far == near


def test_a_folder_of_a_later_format_is_refused(cli):
    Path("day.vrp").write_text(KILBY)
    cli("batch", "day.vrp", "--out", "study")
    assert read(next(Path("study/instances").iterdir())).digest == read("day.vrp").digest
    Path("study/batch.json").write_text(json.dumps({"format": 2}))
    assert cli("report", "study")[0] == 2
