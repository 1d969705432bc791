"""The parameters of a user's method: the arguments of its class, such as a dataclass's fields."""

import hashlib
import inspect
import json
import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import partial
from pathlib import PurePath
from types import CodeType
from typing import Any

import numpy as np

LONGEST = 200  # characters of a value that is recorded whole; of a longer one, its digest is
DEEPEST = 4  # levels of a nested value that are looked at
_SIMPLE = int, float, str, np.number


def signature_of(source: Any) -> dict[str, inspect.Parameter]:
    """The arguments that a class, or an object's class, takes by name."""
    try:
        found = inspect.signature(source if inspect.isclass(source) else type(source)).parameters
    except ValueError:  # a class that is written in C
        return {}
    return {n: p for n, p in found.items() if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


def defaults_of(source: Any) -> dict[str, Any]:
    """The parameters, with a class's defaults or an object's values. Private names are left out."""
    values = {name: own.default for name, own in signature_of(source).items()}
    if not inspect.isclass(source):
        values |= arguments_of(source)[0]
    return {name: value for name, value in values.items() if not name.startswith("_")}


def arguments_of(target: Any) -> tuple[dict[str, Any], list[str]]:
    """The arguments that an object keeps as attributes of their name, and the others' names."""
    kept, lost = {}, []
    for name in signature_of(target):
        if spellings := [own for own in (name, f"_{name}") if hasattr(target, own)]:
            kept[name] = getattr(target, spellings[0])
        else:
            lost.append(name)
    return kept, lost


def visible_state(target: Any) -> dict[str, Any]:
    """What tells an object from others of its class: its arguments, as far as it keeps them.

    One that is kept under another name is likely to be among its numbers and texts.
    """
    kept, lost = arguments_of(target)
    attributes = getattr(target, "__dict__", {}) if lost else {}
    simple = {name: own for name, own in attributes.items() if isinstance(own, _SIMPLE)}
    return simple | {name: own for name, own in kept.items() if not name.startswith("_")}


def described(value: Any) -> Any:
    """A value as JSON that is short, and the same in every process."""
    text = json.dumps(data := _as_json(value, DEEPEST))
    return data if len(text) <= LONGEST else _digest(type(value).__name__, text.encode())


def _as_json(value: Any, depth: int) -> Any:
    if isinstance(value, Enum | PurePath):
        return str(value)
    if isinstance(value, np.generic):
        return _as_json(value.item(), depth)
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 2**53:
            return int(value)  # a default of 0 and `--set bias=0` are the same variant
        return value if math.isfinite(value) else str(value)
    if isinstance(value, int | str | None):
        return value
    if isinstance(value, np.ndarray) and value.dtype != object:
        return _digest("array", value.tobytes())
    if isinstance(value, partial):
        return _as_json([value.func, *value.args, value.keywords], depth)
    if inspect.isfunction(value) and value.__name__ == "<lambda>":
        code = value.__code__
        constants = [own for own in code.co_consts if not isinstance(own, CodeType)]
        parts = _as_json([code.co_names, constants, value.__defaults__], depth)
        return _digest("lambda", code.co_code + repr(parts).encode())
    if inspect.isclass(value) or inspect.isroutine(value) or inspect.ismodule(value):
        return getattr(value, "__qualname__", value.__name__)
    if depth and is_dataclass(value):
        own = {field.name: getattr(value, field.name) for field in fields(value) if field.init}
        return {type(value).__name__: _as_json(own, depth)}
    if depth and isinstance(value, Mapping):
        return {str(key): _as_json(own, depth - 1) for key, own in value.items()}
    if depth and isinstance(value, Sequence | Set):
        items = [_as_json(own, depth - 1) for own in value]
        return sorted(items, key=repr) if isinstance(value, Set) else items
    attributes = getattr(value, "__dict__", {})
    simple = [name for name in signature_of(value) if isinstance(attributes.get(name), _SIMPLE)]
    if depth and simple:
        return {type(value).__name__: _as_json({name: attributes[name] for name in simple}, depth)}
    return type(value).__name__


def _digest(kind: str, data: bytes) -> str:
    return f"{kind} #{hashlib.sha256(data).hexdigest()[:8]}"
