"""The bundled day: made by this project, the same on every machine."""

from importlib.resources import as_file, files

from gpu_dvrp.formats import read
from gpu_dvrp.model.instance import Instance


def demo_day() -> Instance:
    """Eighty orders in four neighbourhoods, half of which come in during the morning."""
    with as_file(files("gpu_dvrp.formats") / "demo.vrp") as path:
        return read(path)
