"""Results to and from files, in the format that a file's name or content says."""

from pathlib import Path

from gpu_dvrp.errors import InputError
from gpu_dvrp.files import PathLike, blame, read_text, require_writable, write_atomically
from gpu_dvrp.formats import solution
from gpu_dvrp.model import Instance
from gpu_dvrp.result import Result, parse_json


def require_distinct(source: PathLike, target: PathLike | None) -> None:
    if target is not None and Path(source).resolve() == Path(target).resolve():
        raise InputError("the output would overwrite this input", file=target)


def require_savable(instance: Instance, path: PathLike) -> None:
    """Find out before a search whether `save` can work."""
    require_writable(path)
    if Path(path).suffix.lower() == ".sol":
        solution.require_expressible(instance)


def save(instance: Instance, result: Result, path: PathLike) -> None:
    """Write a .sol file, or for any other name the JSON result."""
    if Path(path).suffix.lower() == ".sol":
        write_atomically(path, solution.render(instance, result))
    else:
        result.write(path)


def load(instance: Instance, path: PathLike) -> Result:
    with blame(path):
        text = read_text(path)
        if text.lstrip().startswith(("{", "[")):
            return Result.from_dict(parse_json(text))
        return solution.parse(text, instance)
