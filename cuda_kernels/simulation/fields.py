"""Declare the fields of a record, which is a row of integers in a table."""

from types import ModuleType
from typing import TypeVar, cast

Declared = TypeVar("Declared", bound=type)


class Record:
    words: int  # in a record


def numbered(declared: Declared) -> Declared:
    """Turn each annotated name into its column. Kernels read a module's numbers as constants."""
    columns, names = ModuleType(declared.__name__), declared.__annotations__
    vars(columns).update(zip(names, range(len(names)), strict=True), words=len(names))
    return cast(Declared, columns)
