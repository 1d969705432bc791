"""Distance and duration matrices: a table, a .npy file, an array, or an OSRM table reply."""

import io
import warnings
from typing import Any

import numpy as np

from gpu_dvrp.formats.tables.layout.finding import is_path
from gpu_dvrp.formats.tables.layout.workbooks import grids_in
from gpu_dvrp.formats.tables.matrices.layouts import Matrix, matrices_in
from gpu_dvrp.formats.tables.options import ReadOptions
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import blame, decode, read_bytes
from gpu_dvrp.model.result import parse_json
from gpu_dvrp.model.travel import Floats, valid_matrix

OSRM = {"distance": ("distances", units.LENGTH["m"]), "duration": ("durations", units.TIME["s"])}


def read_matrices(reading: ReadOptions) -> dict[str, Matrix]:
    """The "distance" and "duration" matrices, in kilometres and minutes if the unit is known."""
    found: dict[str, Matrix] = {}
    for kind, source in ("distance", reading.distances), ("duration", reading.durations):
        if source is not None:
            with blame(source if is_path(source) else None):
                own = _matrices(source, kind, reading)
                found |= {k: m._replace(values=_valid(m.values, k)) for k, m in own.items()}
    for kind in OSRM:
        unit = reading.unit(kind)
        if unit and kind not in found:
            raise InputError(f"--{kind}-unit is for a matrix of {kind}s, and there is none")
        if kind in found and (unit := unit or found[kind].unit):
            # Dividing keeps 90 s at exactly 1.5 minutes.
            values = found[kind].values / round(1 / unit.size, 12)
            found[kind] = found[kind]._replace(values=values, unit=unit)
    if len({len(matrix.values) for matrix in found.values()}) > 1:
        raise InputError("the distance and duration matrices differ in size")
    return _aligned(found)


def _matrices(source: Any, kind: str, reading: ReadOptions) -> dict[str, Matrix]:
    if not is_path(source):
        labels = list(map(str, getattr(source, "columns", ())))
        is_labelled = labels and labels == list(map(str, getattr(source, "index", ())))
        return {kind: Matrix(source, labels if is_labelled and not labels[0].isdigit() else None)}
    data = read_bytes(source)
    if data.startswith(b"\x93NUMPY"):
        with warnings.catch_warnings(action="ignore"):  # NumPy's, about old headers
            return {kind: Matrix(_array(data))}
    if data[:40].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        return _osrm(parse_json(decode(data)))
    return matrices_in(reading.grid(f"{kind}s", grids_in(data, reading.encoding), source), kind)


def _valid(values: Any, kind: str) -> Floats:
    """A checked matrix, with NaN where a leg is missing."""
    return valid_matrix(values, kind, gaps=True)


def _aligned(found: dict[str, Matrix]) -> dict[str, Matrix]:
    first, *others = [(kind, m.labels) for kind, m in found.items() if m.labels] or [("", [])]
    for kind, labels in others:
        if sorted(labels) != sorted(first[1]):
            raise InputError("the distance and duration matrices have different labels")
        rows = np.argsort(labels)[np.argsort(np.argsort(first[1]))]
        found[kind] = found[kind]._replace(
            values=found[kind].values[np.ix_(rows, rows)], labels=first[1]
        )
    return found


def _array(data: bytes) -> Any:
    try:
        file = io.BytesIO(data)
        first = np.lib.format.read_magic(file)[0] == 1
        header = (
            np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        )
        shape, _, kind = header(file)
        if len(shape) != 2 or kind.kind not in "iuf":
            raise InputError(f"a matrix is a square table of numbers, not {shape} of {kind}")
        limits.require_at_most(max(shape), limits.MATRIX_PLACES, "places in a matrix")
        return np.load(io.BytesIO(data), allow_pickle=False)
    except InputError:
        raise
    except Exception as error:  # a damaged header fails in NumPy's tokenizer, parser or reader
        raise InputError(f"this .npy file is damaged ({error})") from None


def _osrm(reply: Any) -> dict[str, Matrix]:
    found = {k: Matrix(reply[key], unit=unit) for k, (key, unit) in OSRM.items() if key in reply}
    if not found or reply.get("code", "Ok") != "Ok":
        raise InputError('this is no successful OSRM table reply with "durations" or "distances"')
    return found
