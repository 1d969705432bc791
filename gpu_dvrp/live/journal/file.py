"""The dispatch journal: JSON lines, each on disk before its answer is given."""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path

from gpu_dvrp.live.journal import lines
from gpu_dvrp.live.journal.lines import Entry
from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.files import PathLike, blame, log

# Windows bars other readers from locked bytes, so the lock is on a byte far beyond the end.
_LOCKED_BYTE = 2**31 - 2


class Journal:
    """A header holds the format and the settings from there on, and the first one the day too.

    Each other line holds an event and its outcome.
    """

    def __init__(self, path: PathLike) -> None:
        self.entries: list[Entry] = []  # those that it held when it was opened
        self._count = self._size = self._check = 0  # lines, bytes and the last checksum
        try:
            self._file = open(path, "a+b", buffering=0)  # noqa: SIM115 (open until `close`)
        except OSError as error:
            raise InputError(f"cannot be opened: {error.strerror}", file=path) from None
        try:
            with blame(path):
                self._lock()
                self._read()
        except BaseException:
            self.close()
            raise
        if not self.entries:
            _sync_folder(Path(path).resolve().parent)

    def append(self, entry: Entry) -> None:
        """Write a line to disk. If that fails, whatever was written of it is taken back."""
        if self._file.closed:
            raise RunError("the journal is closed")
        entry = lines.sealed(entry, self._count + 1, self._check)
        line = json.dumps(entry, allow_nan=False).encode() + b"\n"
        try:
            self._drop_rest()
            self._has_rest, data = True, memoryview(line)
            while data:
                data = data[self._file.write(data) :]
            os.fsync(self._file.fileno())
        except BaseException as error:
            with suppress(OSError):  # it is tried again before the next line
                self._drop_rest()
            if isinstance(error, OSError):
                raise RunError(f"the journal cannot be written: {error.strerror}") from None
            raise
        self._has_rest, self._size = False, self._size + len(line)
        self._count, self._check = entry["line"], entry["check"]

    def close(self) -> None:
        self._file.close()

    def _lock(self) -> None:
        try:
            if sys.platform == "win32":
                import msvcrt

                self._file.seek(_LOCKED_BYTE)
                msvcrt.locking(self._file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError("another dispatcher is using this journal") from None
        except OSError as error:
            raise InputError(
                f"its file system cannot lock it ({error.strerror}), so two dispatchers could"
                " write to it at once; keep the journal on a local disk"
            ) from None

    def _read(self) -> None:
        self._file.seek(0)
        data = self._file.read()
        self.entries, self._check = lines.parse(data)
        self._count, self._size = len(self.entries), data.rfind(b"\n") + 1
        self._has_rest = self._size < len(data)
        if self._has_rest:  # never answered, so the client will send it again
            log.info("The journal's last line is torn and is dropped")
            self._drop_rest()

    def _drop_rest(self) -> None:
        """Cut off the bytes after the last line that was written whole."""
        if self._has_rest:
            self._file.truncate(self._size)
            self._has_rest = False


def _sync_folder(folder: Path) -> None:
    """Make a new file's name survive a power cut. Windows and some file systems have no way to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
