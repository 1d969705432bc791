"""Recognise a file's format by its content, and read it."""

from pathlib import Path

from gpu_dvrp.errors import InputError
from gpu_dvrp.files import PathLike, blame, read_text
from gpu_dvrp.formats import kilby, native, solomon, vrplib
from gpu_dvrp.model import Instance


def read(path: PathLike) -> Instance:
    """Read a Kilby, Solomon or VRPLIB file."""
    with blame(path):
        text = read_text(path)
        for module in (native, kilby, solomon, vrplib):
            if module.recognises(text):
                instance: Instance = module.parse(text, Path(path).stem)
                return instance
        raise InputError("this is not a Kilby, Solomon or VRPLIB file", 1)
