"""Notices and progress go to standard error, tables to standard output."""

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, redirect_stderr
from typing import Any

import click

from gpu_dvrp.views.tables import BestNumber, printable


class Notices(logging.Handler):
    """A notice that several steps in a row come upon is shown once.

    While a kernel compiles, a terminal also shows a bar with the time so far.
    """

    def __init__(self) -> None:
        super().__init__()
        self._last = ""
        self._compiling = ExitStack()

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() != self._last:
            self._last = record.getMessage()
            loud = "Warning: " if record.levelno >= logging.WARNING else ""
            print(loud + printable(self._last), file=sys.stderr)  # a progress bar redirects this
        if hasattr(record, "compiling"):
            self._compiling.close()
            if record.compiling:
                self._compiling.enter_context(progress_bar(f"compiling {record.compiling}"))


def notices_as_output() -> AbstractContextManager[object]:
    return redirect_stderr(sys.stdout)


class _Lines:
    """Progress for a log file: a line now and then."""

    SECONDS_APART = 10

    def __init__(self) -> None:
        self._started = self._told = time.monotonic()
        self._first: float | None = None

    def __call__(self, share: float, label: str = "") -> None:
        now = time.monotonic()
        self._first = share if self._first is None else self._first
        if now - self._told > self.SECONDS_APART and share > self._first:
            left = (now - self._started) * (1 - share) / (share - self._first)
            click.echo(f"{label}, about {left:.0f} s left", err=True)
            self._told = now


@contextmanager
def progress_bar(label: str, lines_in_a_pipe: bool = False) -> Iterator[Callable[..., None]]:
    """Gives a function that takes the share done, and perhaps a new label."""
    if not sys.stderr.isatty():
        yield _Lines() if lines_in_a_pipe else lambda share, label=None: None
        return
    with _bars() as bars:
        task = bars.add_task(label, total=None)  # it pulses until there is a share to show
        try:
            yield lambda share, label=None: bars.update(
                task, total=1, completed=share, description=label
            )
        finally:
            bars.remove_task(task)


_shown: list[Any] = []


@contextmanager
def _bars() -> Iterator[Any]:
    """The display that all bars share, since a terminal can have only one."""
    if _shown:
        yield _shown[0]
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        _shown.append(bars)
        try:
            yield bars
        finally:
            _shown.clear()


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def cell(text: str) -> Text:
        is_best = isinstance(text, BestNumber)  # it gets a star too, since a pipe shows no bold
        return Text(f"{text} *", "bold") if is_best else Text(printable(text))

    table = Table(*map(printable, header), box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*map(cell, row))
    if title:
        click.echo(title)
    # In a pipe there is no width to keep to, and a cut figure would be a wrong one.
    width = None if sys.stdout.isatty() else 10_000
    Console(markup=False, highlight=False, emoji=False, width=width).print(table)
