"""`demo --serve`: a generated day on the board, played by simulated drivers."""

import threading
from typing import Any

import click

import gpu_dvrp
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log

DEFAULT_PORT = 8000
SECONDS_PER_MINUTE = 1.0


def serve_demo(port: int | None, roads: str | None, choices: dict[str, Any]) -> None:
    """Serve the day on loopback until the process is interrupted."""
    if roads and "://" in roads:
        raise InputError("the demo puts its orders on a map's streets, so --roads needs a file")
    try:
        from gpu_dvrp.service.board.demo_day import courier_day
        from gpu_dvrp.service.board.demo_drivers import ServiceClient, SimulatedDrivers
        from gpu_dvrp.service.server import serve
    except ModuleNotFoundError as error:
        raise InputError(f"--serve needs {error.name}: pip install '.[serve]'") from None
    stopped = threading.Event()

    def play(drivers: SimulatedDrivers) -> None:
        try:
            for _ in drivers.play():
                if stopped.wait(SECONDS_PER_MINUTE):
                    return
            click.echo("The day is over. The board stays up until Ctrl-C.")
        except (OSError, KeyError, ValueError) as error:
            # A request fails in the ordinary course of things while the server shuts down.
            if not stopped.wait(2):
                log.warning("The simulated drivers have stopped: %r", error)

    def on_start(url: str, token: str | None) -> None:
        click.echo("A minute of the day passes each second. Ctrl-C ends it.")
        drivers = SimulatedDrivers(ServiceClient(url, token), choices["seed"])
        threading.Thread(target=play, args=[drivers], daemon=True).start()

    with gpu_dvrp.LiveDay(courier_day(roads, choices["seed"]), commit="eager", **choices) as day:
        try:
            port = DEFAULT_PORT if port is None else port
            serve(day, host="127.0.0.1", port=port, clock="events", on_start=on_start)
        finally:
            stopped.set()
