"""The serve command."""

from importlib.util import find_spec
from typing import Any

import click

from gpu_dvrp.cli.live import day_options, live_day
from gpu_dvrp.model.errors import RunError


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    help="0 takes a free one.",
)
@click.option(
    "--clock",
    type=click.Choice(["wall", "events"]),
    help="What moves the day: the time of day (the default), or only the times of events.",
)
@click.option("--no-token", is_flag=True, help="Ask for no token. For loopback only.")
@click.option(
    "--allow-host",
    "allowed_hosts",
    metavar="NAME",
    multiple=True,
    help="A name that clients use, such as that of a reverse proxy.",
)
@click.option("--tiles", metavar="URL", help="Map tiles for the board, with {z}, {x} and {y}.")
@day_options
def serve(file: str | None, out: str | None, **choices: Any) -> None:
    """Keep a live day behind an HTTP service, with a board for the dispatcher.

    FILE may hold orders that are known at the start. The token is GPU_DVRP_TOKEN, or a new one.
    """
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        raise RunError("serve needs FastAPI and Uvicorn: pip install '.[serve]'")
    from gpu_dvrp.service import server

    names = "host", "port", "clock", "no_token", "allowed_hosts", "tiles"
    own = {name: choices.pop(name) for name in names}
    server.require_safe(own["host"], own["no_token"], own["allowed_hosts"])
    with live_day(file, out, choices) as day:
        server.serve(day, **own)
