"""The parameters of a user's method: the arguments of its class, such as a dataclass's fields."""

import ast
import hashlib
import inspect
import json
import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import fields, is_dataclass
from enum import Enum
from pathlib import PurePath
from typing import Any

import numpy as np

from gpu_dvrp.methods.base import SWITCHES
from gpu_dvrp.model.errors import InputError

LONGEST = 200  # characters of a value that is recorded whole; of a longer one, its digest is
DEEPEST = 4  # levels of a nested value that are looked at
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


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
    simple = {
        name: own for name, own in attributes.items() if isinstance(own, (*_KINDS, np.number))
    }
    return simple | {name: own for name, own in kept.items() if not name.startswith("_")}


def parsed(source: Any, given: Mapping[str, Any], method: str) -> dict[str, Any]:
    """Given parameters as arguments. Text takes the type of the annotation, or of the default."""
    defaults, signature, values = defaults_of(source), signature_of(source), {}
    for spelling, value in given.items():
        name = str(spelling).replace("-", "_")
        if name not in defaults:
            options = ", ".join(defaults) or "none"
            raise InputError(f"{method} has no parameter {spelling}; it has {options}")
        hint = signature[name].annotation
        kind = next((k for k in _KINDS if hint in (k, k.__name__)), type(defaults[name]))
        try:
            values[name] = _from_text(value, kind) if isinstance(value, str) else value
        except (KeyError, ValueError):
            raise InputError(f"{method}'s {name} must be {_KINDS[kind]}, not {value!r}") from None
    return values


def _from_text(text: str, kind: type) -> Any:
    if kind in _KINDS:
        return SWITCHES[text.lower()] if kind is bool else kind(text)
    try:
        return ast.literal_eval(text)
    except (SyntaxError, TypeError, ValueError, MemoryError, RecursionError):
        return text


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
        return value if math.isfinite(value) else str(value)
    if isinstance(value, int | str | None):
        return value
    if isinstance(value, np.ndarray) and value.dtype != object:
        return _digest("array", value.tobytes())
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
    return type(value).__name__


def _digest(kind: str, data: bytes) -> str:
    return f"{kind} #{hashlib.sha256(data).hexdigest()[:8]}"
