"""The `gpu-dvrp` command."""

import io
import logging
import sys

import click

from cuda_kernels.runtime.backend import DeviceError, first_line
from gpu_dvrp.cli import about, day, generate, live, serve, study, tune, what_if
from gpu_dvrp.cli.terminal import Notices
from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.version import VERSION

COMMANDS = [day.solve, day.inspect, day.check, study.batch, study.report, generate.generate]
COMMANDS += [day.plot, live.dispatch, day.demo, about.doctor, about.compile_kernels, about.methods]
COMMANDS += [what_if.simulate, tune.tune, serve.serve]


@click.group(commands=COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION)
def cli() -> None:
    """Dynamic vehicle routing on batched CUDA and CPU kernels."""


def run(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit status. Each failure is one message."""
    log, notices = logging.getLogger("gpu_dvrp"), Notices()
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    try:
        return cli.main(arguments, "gpu-dvrp", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        return 2
    except click.ClickException as error:
        message, status = error.format_message(), error.exit_code
    except InputError as error:
        message, status = str(error), 2
    except (RunError, DeviceError, OSError) as error:
        message, status = str(error), 1
    except MemoryError as error:
        remedy = "fewer chains or particles take less, and a CPU may have more than a GPU"
        message, status = f"out of memory ({first_line(error)}); {remedy}", 1
    except click.Abort:
        message, status = "interrupted", 130
    finally:
        log.removeHandler(notices)
    click.echo(f"Error: {message}", err=True)
    return status


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not fail a run on a plain terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(run())
