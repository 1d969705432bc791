"""The dispatch journal (format 1): JSON lines, each on disk before its answer is given."""

import json
import os
import sys
from typing import Any

from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.files import PathLike, blame, log
from gpu_dvrp.model.result import parse_json

FORMAT = 1
_START = b'{"journal":'


class Journal:
    """The first line holds the day and its settings; each later one an event and its outcome."""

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
        entries = []
        for number, line in enumerate(lines, 1):
            with blame(line=number):
                try:
                    entries.append(parse_json(line.decode(errors="replace")))
                except InputError as error:
                    raise InputError(f"the journal is damaged: {error.cause}") from None
        if entries and entries[0]["journal"] != FORMAT:
            raise InputError(f"this version reads journals of format {FORMAT} only", 1)
        if torn:  # never answered, so the client will send it again
            log.info("The journal's last line is torn and is dropped")
            self._file.truncate(len(data) - len(torn))
        return entries
