"""Distance and duration matrices: a table, a .npy file, an array, or a routing server's reply."""

import io
import warnings
from itertools import product
from typing import Any

import numpy as np

from gpu_dvrp.formats.tables.layout.finding import is_path
from gpu_dvrp.formats.tables.layout.workbooks import grids_in
from gpu_dvrp.formats.tables.matrices.layouts import Matrix, matrices_in, odd_label
from gpu_dvrp.formats.tables.matrices.replies import matrices_in_reply
from gpu_dvrp.formats.tables.options import ReadOptions
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import blame, decode, log, read_bytes
from gpu_dvrp.model.result import parse_json
from gpu_dvrp.model.travel import valid_matrix


def read_matrices(reading: ReadOptions, as_released: bool = False) -> dict[str, Matrix]:
    """The "distance" and "duration" matrices, in kilometres and minutes if the unit is known.

    A file may hold both kinds; the one that is given for a kind comes first. `as_released` reads
    as earlier releases did, to check their results: the file of durations comes first for both
    kinds, and a reply is in metres and has no address off the map.
    """
    sources = {"distance": reading.distances, "duration": reading.durations}
    found: dict[str, Matrix] = {}
    for kind, source in sources.items():
        if source is None:
            continue
        with blame(source if is_path(source) else None):
            held = _matrices(source, kind, reading, as_released)
            for own, matrix in held.items():
                if own == kind or own not in found or as_released:
                    found[own] = matrix._replace(values=valid_matrix(matrix.values, own, gaps=True))
        if kind not in held:
            log.warning("%s is given for the %ss, but holds none", source, kind)
    for kind in sources:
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


def _matrices(source: Any, kind: str, reading: ReadOptions, as_released: bool) -> dict[str, Matrix]:
    if not is_path(source):
        labels = list(map(str, getattr(source, "columns", ())))
        is_labelled = labels and labels == list(map(str, getattr(source, "index", ())))
        return {kind: Matrix(source, labels if is_labelled and not labels[0].isdigit() else None)}
    data = read_bytes(source)
    if data.startswith(b"\x93NUMPY"):
        with warnings.catch_warnings(action="ignore"):  # NumPy's, about old headers
            return {kind: Matrix(_array(data))}
    if data[:40].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        return matrices_in_reply(parse_json(decode(data)), as_released)
    return matrices_in(reading.grid(f"{kind}s", grids_in(data, reading.encoding), source), kind)


def _aligned(found: dict[str, Matrix]) -> dict[str, Matrix]:
    """Put the rows of the durations in the order of the distances, if both have labels."""
    if len(found) < 2 or not all(matrix.labels for matrix in found.values()):
        return found
    first, second = found["distance"], found["duration"]
    choices = [[own for own in (m.labels, m.other_labels) if own] for m in (first, second)]
    for wanted, given in product(*choices):
        if sorted(wanted) == sorted(given):
            rows = np.argsort(given)[np.argsort(np.argsort(wanted))]
            further = ([own[k] for k in rows] for own in choices[1] if own is not given)
            first = first._replace(other_labels=first.other_labels or next(further, None))
            values = second.values[np.ix_(rows, rows)]
            return {"distance": first, "duration": first._replace(values=values, unit=second.unit)}
    odd = odd_label({"the distances": choices[0][0], "the durations": choices[1][0]})
    raise InputError(f"the distance and duration matrices have different labels: {odd}")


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
