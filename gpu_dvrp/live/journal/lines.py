"""The lines of a journal, and the numbers and checksums by which damage to them is noticed."""

import json
import zlib
from typing import Any

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import blame
from gpu_dvrp.model.result import parse_json

FORMAT = 3
START = b'{"journal":'
Entry = dict[str, Any]


def sealed(entry: Entry, number: int, previous: int) -> Entry:
    """Add a line's number, and a checksum that continues that of the line before."""
    numbered = entry | {"line": number}
    return numbered | {"check": _checksum(numbered, previous)}


def parse(data: bytes) -> tuple[list[Entry], int]:
    """Return the entries of all whole lines, and the checksum for the next line to continue."""
    if data[: len(START)] != START[: len(data)]:
        raise InputError("this is not a dispatch journal, or its first line is missing", 1)
    entries, version, previous = list[Entry](), 1, 0
    for number, line in enumerate(data.split(b"\n")[:-1], 1):
        with blame(line=number):
            entry = _object_in(line)
            if (own := entry.get("journal", version)) not in range(1, FORMAT + 1):
                raise InputError(f"this version reads journals of formats 1 to {FORMAT} only")
            version = max(version, own)
            if version == FORMAT or "line" in entry:
                _require_turn(entry.get("line"), number)
                previous = _verified(entry, previous)
                del entry["line"]
            elif version == 2 and "journal" not in entry:
                _verified(entry, 0)
        entries.append(entry)
    return entries, previous


def damaged(cause: object) -> InputError:
    return InputError(f"the journal is damaged: {cause}")


def _object_in(line: bytes) -> Entry:
    try:
        entry = parse_json(line.decode(errors="replace"))
    except InputError as error:
        raise damaged(error.cause) from None
    if not isinstance(entry, dict):
        raise damaged("this is no JSON object")
    return entry


def _require_turn(written: Any, number: int) -> None:
    if type(written) is not int:
        raise damaged("this line has been altered")
    if written < number:
        raise damaged(f"this line repeats line {written}")
    if written > number:
        raise damaged(f"this was line {written}; line {number} is missing or out of order")


def _verified(entry: Entry, previous: int) -> int:
    """Take the checksum out of an entry, and return it if it is right."""
    if entry.pop("check", None) != (check := _checksum(entry, previous)):
        raise damaged("this line has been altered")
    return check


def _checksum(entry: Entry, previous: int) -> int:
    return zlib.crc32(json.dumps(entry).encode(), previous)
