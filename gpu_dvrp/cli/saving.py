"""Write a result to `--out`, or print its stops if that fails."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result
from gpu_dvrp.views import outputs, stop_list
from gpu_dvrp.views.tables import printable


@contextmanager
def saving(
    instance: Instance, result: Result, out: str | None, err: bool = False
) -> Iterator[None]:
    """Save before the block prints, so that a reader who closes the pipe loses nothing.

    If saving fails, the stop list follows the block's output, on standard error with `err`.
    """
    failure = None
    try:
        if out is not None:
            outputs.save(instance, result, out)
    except OSError as error:
        failure = f"{out} cannot be written: {error.strerror}"
    except InputError as error:  # such as a folder that has gone since the search began
        failure = str(error)
    yield
    if failure:
        for line in stop_list.as_csv(instance, result).lstrip("\ufeff").splitlines():
            click.echo(printable(line), err=err)
        raise RunError(f"{failure}. The plan is printed above")
