"""Modelled GPU speed: not a timing. It needs g++, and `nvidia-cuda-nvdisasm` beside the cu13 extra.

It records real launches, builds them as users get them, and has a model that is not public, in
`spike/gpu_model` under --shared, run their machine code. Every byte must end as the CPU's does.
"""

import copy
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

import gpu_dvrp
from bench import common
from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.builds import Build, build_for, parameters
from gpu_dvrp.device.backends import choose_backend
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.options import Options
from tests.support import machine_code

GPUS = {"t4": (40, 1.59e9), "a100": (108, 1.41e9)}  # multiprocessors and clock
DAYS = {"c100": "kilby/c100D.vrp", "c199": "kilby/c199D.vrp", "RC101": "solomon/RC101.txt"}
CASES = [*DAYS, "swarm"]  # `anneal` on each day, and `evaluate` on 2MPSO's particles for c199
TEAMS, STEPS = 32, 100
MODELS_OWN_WORDS = 64  # of shared memory, which it adds to a launch's
WORK = Path(tempfile.gettempdir(), "gpu-dvrp-model")


class RecordedLaunch(NamedTuple):
    kernel: Any
    words: int
    arguments: tuple
    general: bool = False
    teams: int = TEAMS

    @property
    def build(self):
        return Build(self.kernel) if self.general else build_for(*self[:3])

    def on_cpu(self):
        """The arguments afterwards, and the seconds that one core took."""
        arguments, started = copy.deepcopy(self.arguments), time.thread_time()
        choose_backend("cpu", 1).launch(self.kernel, self.teams, self.words, *arguments)
        return arguments, time.thread_time() - started

    def with_steps(self, steps):
        arguments = copy.deepcopy(self.arguments)
        arguments[2][0, 0] = steps
        return self._replace(arguments=(*arguments[:-2], 0, steps))


class LaunchRecorder(Backend):
    name, description = "cpu", "recording"

    def __init__(self, kernel, teams):
        self._wanted, self.launches_seen = (kernel, teams), []

    def prepare(self, *kernels):
        pass

    def _run(self, kernel, teams, words, arguments):
        if (kernel.__name__, teams) == self._wanted:
            self.launches_seen.append(RecordedLaunch(kernel, words, copy.deepcopy(arguments)))
        choose_backend("cpu").launch(kernel, teams, words, *arguments)


def record(shared, case):
    """A launch from the middle of a search."""
    if case == "swarm":
        recording, method, chosen = LaunchRecorder("evaluate", 320), "2mpso", {"iterations": 20}
    else:
        recording, method = LaunchRecorder("anneal", TEAMS), "sisr"
        chosen = {"iterations": 8000, "parameters": {"chains": TEAMS, "group": 1}}
    day = gpu_dvrp.read(shared / "data" / DAYS.get(case, DAYS["c199"]))
    list(solve_together([(day, 1)], method, Options(static=True, **chosen), recording))
    return recording.launches_seen[len(recording.launches_seen) // 2]


@cache
def simulator(shared):
    WORK.mkdir(exist_ok=True)
    source, program = shared / "spike" / "gpu_model" / "sass.cc", WORK / "sass"
    if not source.exists():
        raise SystemExit(f"no {source}: the GPU model is not public; see docs/data.md")
    if not program.exists() or program.stat().st_mtime < source.stat().st_mtime:
        flags = "-std=c++17", "-O2", "-march=native", "-w"
        subprocess.run(["g++", *flags, source, "-o", program], check=True)
    return program


@cache
def listing(build, lines):
    """Both devices run the code for sm_75, the one architecture that the model reads."""
    from cuda_kernels.runtime.cuda_compiler import link

    cubin, text = WORK / f"{build.name}.cubin", WORK / f"{build.name}.sass"
    code = machine_code.intermediate_code(build, lines)
    cubin.write_bytes(link(code, 75, *["-lineinfo"] * lines)[0])
    tool = next(p for root in sys.path for p in Path(root).glob("nvidia/cu*/bin/nvdisasm"))
    text.write_bytes(subprocess.check_output([tool, "-hex", *["-g"] * lines, cubin]))
    return text


def modelled(shared, gpu, launch, resident=0, profile=None):
    """The model's figures for a launch, with so many teams on a multiprocessor or all that fit."""
    program, images, offsets, words = simulator(shared), (bytearray(), bytearray()), {}, []
    start = np.zeros((1, 1), np.int32), launch.words, 0  # no spill table, and from team 0 on
    before, after = (parameters((*start, a)) for a in (launch.arguments, launch.on_cpu()[0]))
    for old, new in zip(before, after, strict=True):
        if isinstance(old, np.ndarray) and id(old) not in offsets:
            offsets[id(old)] = len(images[0])
            for image, array in zip(images, (old, new), strict=True):
                image += array.tobytes() + b"\xa5" * (256 + -array.nbytes % 256)
        words += (offsets[id(old)], 1) if isinstance(old, np.ndarray) else (old, 0)
    header = [
        launch.teams,
        max(launch.words - MODELS_OWN_WORDS, 1),
        len(words) // 2,
        len(images[0]),
        0,
        *words,
    ]
    (WORK / "launch.bin").write_bytes(np.array(header, np.int64).tobytes() + b"".join(images))
    code = listing(launch.build, bool(profile))
    said = subprocess.run(
        [program, gpu, code, str(resident), WORK / "launch.bin"],
        env=os.environ | ({"PROFILE": str(profile)} if profile else {}),
        capture_output=True,
        text=True,
    )
    if " equal " not in said.stdout:
        raise SystemExit(
            f"the model and the CPU differ on {launch.build.name}: {said.stdout}{said.stderr}"
        )
    return {name: float(number) for name, number in re.findall(r"(\w+)=([\d.]+)", said.stdout)}


def speeds(shared, case, general):
    """Steps or particles a second. What an `anneal` launch costs with no steps is taken off."""
    launch = record(shared, case)._replace(general=general)
    busy, idle = (launch, None) if case == "swarm" else map(launch.with_steps, (STEPS, 0))
    work = TEAMS * (STEPS if idle else 1)
    core = min(busy.on_cpu()[1] for _ in range(9))
    core -= min(idle.on_cpu()[1] for _ in range(9)) if idle else 0
    for gpu, (multiprocessors, clock) in GPUS.items():
        facts = modelled(shared, gpu, busy)
        cycles = facts["team_cycles"] - (modelled(shared, gpu, idle)["team_cycles"] if idle else 0)
        rate = multiprocessors * facts["fit"] * clock * work / cycles
        yield {
            "work": case,
            "gpu": gpu,
            "registers": int(facts["regs"]),
            "teams_a_multiprocessor": int(facts["fit"]),
            "millions_a_second": rate / 1e6,
            "in_cores": round(rate * core / work),
            "team_slower_than_core": cycles / clock / core,
        }


def released_speeds(shared, revision, cases):
    """The study's own script, on the code of the release for which it was written."""
    script = (shared / "spike" / "gpu_model" / "model.py").resolve()
    settings = os.environ | {"PYTHONPATH": str(common.checkout(revision))}
    said = subprocess.check_output([sys.executable, script, *cases], env=settings, text=True)
    found = re.findall(r"(\w+) (\w+):.* ([\d.]+)M a second", said)
    return {(case, gpu): float(millions) for case, gpu, millions in found}


@click.group()
def main():
    pass


@main.command()
@common.shared_option
@click.option("--beside", metavar="REVISION", help="Also model this revision: 3f2f7b3.")
@click.option("--uncapped", is_flag=True, help="Let kernels take any number of registers.")
@click.option("--general", is_flag=True, help="Take the builds that have every constraint.")
@click.argument("cases", nargs=-1, type=click.Choice(CASES))
def speed(shared, beside, uncapped, general, cases):
    """What a T4 and an A100 do in a second."""
    if uncapped:
        from cuda_kernels.runtime import cuda_compiler

        cuda_compiler.FEWEST_TEAMS = 1
    rows = [row for case in cases or CASES for row in speeds(shared, case, general)]
    if beside:
        released = released_speeds(shared, beside, cases or CASES)
        for row in rows:
            row[f"times_{beside}"] = row["millions_a_second"] / released[row["work"], row["gpu"]]
    common.show(rows)


@main.command()
@common.shared_option
@click.argument("case", type=click.Choice(CASES))
@click.option("--lines", default=25, show_default=True)
def profile(shared, case, lines):
    """The source lines in which a T4's cycles go."""
    launch, counts = record(shared, case), WORK / "profile.txt"
    counts.unlink(missing_ok=True)
    modelled(shared, "t4", launch if case == "swarm" else launch.with_steps(STEPS), profile=counts)
    origins, origin = [], ""
    for text in listing(launch.build, True).read_text().splitlines():
        if source := re.search(r'//## File "(.*?)", line (\d+)', text):
            origin = f"{Path(source[1]).name}:{source[2]}"
        elif re.match(r" {8}/\*\w+\*/.*;", text):
            origins.append(origin)
    cycles, instructions = Counter(), Counter()
    for at, executed, _, spent, _ in np.loadtxt(counts, np.int64).tolist():
        cycles[origins[at]] += spent
        instructions[origins[at]] += executed
    common.show(
        [
            {
                "line": line,
                "cycles_percent": 100 * spent / cycles.total(),
                "instructions_percent": 100 * instructions[line] / instructions.total(),
            }
            for line, spent in cycles.most_common(lines)
        ]
    )


if __name__ == "__main__":
    main()
