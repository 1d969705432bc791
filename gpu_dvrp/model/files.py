"""Read text however it was saved, and write files whole or not at all."""

import codecs
import logging
import os
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError

PathLike = str | os.PathLike[str]
log = logging.getLogger("gpu_dvrp")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@contextmanager
def blame(file: object = None, line: int | None = None) -> Iterator[None]:
    """Add a file or a line to the input errors that do not name one yet."""
    try:
        yield
    except InputError as error:
        if error.file is not None:
            raise
        raise InputError(error.cause, error.line or line, file) from None


@contextmanager
def silenced() -> Iterator[None]:
    """Drop the notices and warnings of this thread."""
    thread = threading.get_ident()

    def is_of_another(record: logging.LogRecord) -> bool:
        return record.thread != thread

    log.addFilter(is_of_another)
    try:
        yield
    finally:
        log.removeFilter(is_of_another)


def read_bytes(path: PathLike) -> bytes:
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > limits.FILE_BYTES else file.read(size or limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=path) from None
    with blame(path):
        limits.require_at_most(max(size, len(data)), limits.FILE_BYTES, "bytes")
    return data


def read_text(path: PathLike) -> str:
    with blame(path):
        return decode(read_bytes(path))


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends. Bytes that are not Unicode count as Windows-1252."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    sample = data[:400]
    if not (marked or encoding) and sample.count(0) > len(sample) / 4:
        marked = "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(marked or encoding or "utf-8")
    except LookupError:
        raise InputError(f"there is no encoding called {encoding}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if marked or encoding:
            raise InputError(f"this is not valid {marked or encoding} text", line) from None
        if not data.decode(errors="ignore").isascii():
            raise InputError(
                "this line is not UTF-8 like the rest; save as UTF-8, or name the --encoding", line
            ) from None
        log.warning("Line %d is not UTF-8, so Windows-1252 is assumed; see --encoding", line)
        text = data.decode("cp1252", "replace")
    if "\0" in text:
        raise InputError("this is not a text file", text.count("\n", 0, text.index("\0")) + 1)
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def require_writable(path: PathLike) -> None:
    """Fail now if `write_atomically` would fail after the work is done."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError("cannot be written: it is a folder", file=path)
        if not is_stream(target):
            trial = _scratch_beside(target.resolve())
            trial.touch(exist_ok=False)
            trial.unlink()
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", file=path) from None


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write a file whole or not at all. An OSError names the file, not the scratch file."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        _replace(path, data)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error


def _replace(path: PathLike, data: bytes) -> None:
    if is_stream(Path(path)):
        Path(path).write_bytes(data)
        return
    target = Path(path).resolve()
    scratch = _scratch_beside(target)
    try:
        with open(scratch, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def is_stream(path: Path) -> bool:
    """Whether this is a device or pipe, such as /dev/stdout, which must not be replaced."""
    return path.is_char_device() or path.is_fifo()


def _scratch_beside(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(6)}.partial")
