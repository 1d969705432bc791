"""The dispatch command."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click
from click.core import ParameterSource

import gpu_dvrp
from cuda_kernels.runtime.backend import DeviceError
from gpu_dvrp.cli import options
from gpu_dvrp.cli.saving import saving
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError, RoadError, RunError
from gpu_dvrp.model.files import log, require_writable
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import parse_json
from gpu_dvrp.views import outputs

LONGEST_LINE = limits.EVENT_BYTES

day_options = options.together(
    click.argument("file", required=False),
    click.option(
        "--journal", metavar="FILE", help="Keeps every event; the same file resumes the day."
    ),
    click.option("--out", metavar="FILE", help="The result, written at the end."),
    click.option(
        "--promise", type=float, metavar="MINUTES", help="The window that `add` promises."
    ),
    click.option(
        "--displace/--no-displace", default=None, help="A new order may displace less urgent ones."
    ),
    options.method,
    options.device,
    options.seed,
    options.search,
    options.reading,
)


@click.command()
@day_options
def dispatch(file: str | None, out: str | None, **choices: Any) -> None:
    """Answer events, as JSON lines on standard input and output.

    FILE may hold orders that are known at the start. The time limit is for each decision.
    """
    with live_day(file, out, choices) as day:
        while line := sys.stdin.buffer.readline(LONGEST_LINE):
            if line.strip():
                click.echo(json.dumps(_answer(day, line)))


@contextmanager
def live_day(
    file: str | None, out: str | None, choices: dict[str, Any]
) -> Iterator[gpu_dvrp.LiveDay]:
    """Open the day that `day_options` describe. After the block, save and summarise its result."""
    reading = options.take_reading(choices)
    inputs = file, choices["journal"], options.policy_file(), *reading.values(), *choices["history"]
    outputs.require_distinct(out, *inputs)
    if out:
        require_writable(out)
    instance = _day_if_any(file, reading, choices["journal"])
    if not choices["journal"]:
        click.echo("Without --journal, this day cannot be resumed", err=True)
    source = click.get_current_context().get_parameter_source
    for name in (
        "method",
        "seed",
        "move_cost",
        "balance",
        "loading",
    ):  # a journal or a live day has its own defaults
        if source(name) is ParameterSource.DEFAULT:
            del choices[name]
    with gpu_dvrp.LiveDay(instance, **choices) as day:
        if out:
            outputs.require_savable(day.instance, out)
        yield day
        result = day.result()
        with saving(day.instance, result, out, err=True):
            click.echo(result.summary(), err=True)


def _day_if_any(file: str | None, reading: dict[str, Any], journal: str | None) -> Instance | None:
    try:
        return gpu_dvrp.read(file, **reading) if file or reading else None
    except RoadError as error:
        if not (journal and os.path.isfile(journal) and os.path.getsize(journal)):
            raise
        log.warning("The journal goes on with its own day and roads, since %s", error)
        return None


def _answer(day: gpu_dvrp.LiveDay, line: bytes) -> dict[str, Any]:
    event = None
    try:
        if len(line) == LONGEST_LINE and not line.endswith(b"\n"):
            while line and not line.endswith(b"\n"):
                line = sys.stdin.buffer.readline(LONGEST_LINE)
            raise InputError(f"a line may have {LONGEST_LINE} bytes at most")
        event = parse_json(line.decode("utf-8-sig"))
        return day.handle(event)
    except UnicodeDecodeError:
        return {"ok": False, "error": "this line is not UTF-8"}
    except InputError as error:
        cause = error.cause
    except RunError as error:
        log.warning("An event was rolled back: %s", cause := str(error))
    except DeviceError as error:  # only a new process can use the GPU again
        click.echo(json.dumps(_refusal(event, str(error))))
        raise
    return _refusal(event, cause)


def _refusal(event: Any, cause: str) -> dict[str, Any]:
    reply = {"ok": False, "error": cause}
    if isinstance(event, dict) and type(event.get("id")) in (str, int):
        reply["id"] = event["id"]
    return reply
