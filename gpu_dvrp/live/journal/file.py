"""The dispatch journal (format 2): JSON lines, each on disk before its answer is given."""

import json
import os
import sys
import zlib
from typing import Any

from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.files import PathLike, blame, log
from gpu_dvrp.model.result import parse_json

FORMAT = 2
_START = b'{"journal":'


class Journal:
    """A header holds the format and the settings from there on, and the first one the day too.

    Each other line holds an event and its outcome, from format 2 on with a checksum.
    """

    def __init__(self, path: PathLike) -> None:
        try:
            self._file = open(path, "a+b", buffering=0)  # noqa: SIM115 (open until `close`)
        except OSError as error:
            raise InputError(f"cannot be opened: {error.strerror}", file=path) from None
        try:
            with blame(path):
                self._lock()
                self.entries = self._read()
        except InputError:
            self.close()
            raise

    def append(self, entry: dict[str, Any]) -> None:
        if "journal" not in entry:
            entry = entry | {"check": _checksum(entry)}
        data = memoryview(json.dumps(entry, allow_nan=False).encode() + b"\n")
        try:
            while data:
                data = data[self._file.write(data) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            raise RunError(f"the journal cannot be written: {error.strerror}") from None

    def close(self) -> None:
        self._file.close()

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError("another dispatcher is using this journal") from None

    def _read(self) -> list[dict[str, Any]]:
        self._file.seek(0)
        data = self._file.read()
        if data[: len(_START)] != _START[: len(data)]:
            raise InputError("this is not a dispatch journal", 1)
        *lines, torn = data.split(b"\n")
        entries, version = [], FORMAT
        for number, line in enumerate(lines, 1):
            with blame(line=number):
                try:
                    entry = parse_json(line.decode(errors="replace"))
                except InputError as error:
                    raise InputError(f"the journal is damaged: {error.cause}") from None
                if not isinstance(entry, dict):
                    raise InputError("the journal is damaged: this is no JSON object")
                if (version := entry.get("journal", version)) not in (1, FORMAT):
                    raise InputError(f"this version reads journals of formats 1 and {FORMAT} only")
                is_sealed = version == FORMAT and "journal" not in entry
                if is_sealed and entry.pop("check", None) != _checksum(entry):
                    raise InputError("the journal is damaged: this line has been altered")
            entries.append(entry)
        if torn:  # never answered, so the client will send it again
            log.info("The journal's last line is torn and is dropped")
            self._file.truncate(len(data) - len(torn))
        return entries


def _checksum(entry: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(entry).encode())
