"""The public surface as data. Each release stores `python -m tests.support.surface`."""

import dataclasses
import inspect
import json

import gpu_dvrp
from gpu_dvrp.cli import cli

PROTOCOLS = ("__init__", "__enter__", "__exit__", "_repr_html_")


def parameters_of(function):
    return [
        [p.name, p.kind.name, "" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def members_of(name, thing):
    if inspect.isfunction(thing):
        return {name: parameters_of(thing)}
    found = {name: []}
    if inspect.isclass(thing) and thing.__module__.startswith("gpu_dvrp"):
        names = {n for own in thing.__mro__ if "gpu_dvrp" in own.__module__ for n in vars(own)}
        if dataclasses.is_dataclass(thing):
            names |= {field.name for field in dataclasses.fields(thing)}
        for member in sorted(n for n in names if n in PROTOCOLS or not n.startswith("_")):
            value = getattr(thing, member, None)
            routine = inspect.isfunction(value) or inspect.ismethod(value)
            found[f"{name}.{member}"] = parameters_of(value) if routine else []
    return found


def surface():
    found = {}
    for name in gpu_dvrp.__all__:
        found |= members_of(name, getattr(gpu_dvrp, name))
    for name, command in cli.commands.items():
        found[f"gpu-dvrp {name}"] = [
            [spelling, "REQUIRED" if p.required else "OPTIONAL", *getattr(p.type, "choices", ())]
            for p in command.params
            for spelling in p.opts
        ]
    return found


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
