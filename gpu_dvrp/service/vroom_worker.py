"""The process that solves one VROOM problem, from standard input to standard output.

Its arguments are the back end, and the service's roads if it has any. Its exit status is the
answer's code plus `ANSWERED`, which tells it from a crash.
"""

import json
import os
import sys
from typing import Any

from gpu_dvrp.formats.vroom import problem
from gpu_dvrp.model.errors import InputError, RoadError, RunError
from gpu_dvrp.model.files import silenced
from gpu_dvrp.model.result import parse_json
from gpu_dvrp.service import limits
from gpu_dvrp.service.limits import RefusalError
from gpu_dvrp.solving import solve
from gpu_dvrp.views import vroom

OK, INTERNAL, INPUT, ROUTING, TOO_LARGE = range(5)
ANSWERED = 10


def answer(body: bytes, backend: str, roads: str | None = None) -> tuple[int, str]:
    """VROOM's code, and the JSON of the solution or the error."""
    try:
        return OK, _solution(parse_json(body.decode("utf-8-sig")), backend, roads)
    except UnicodeDecodeError:
        code, cause = INPUT, "the request is not UTF-8"
    except InputError as error:
        code, cause = INPUT, error.cause
    except RefusalError as error:
        code, cause = TOO_LARGE, str(error)
    except RunError as error:
        code, cause = ROUTING if isinstance(error, RoadError) else INTERNAL, str(error)
    return code, json.dumps({"code": code, "error": cause})


def _solution(content: Any, backend: str, roads: str | None) -> str:
    if not (
        isinstance(content, dict)
        and "vehicles" in content
        and content.keys() & {"jobs", "shipments"}
    ):
        raise InputError("a problem is a JSON object with vehicles, and jobs or shipments")
    _require_small(content)
    has_geometry, seconds = _options(content.pop("options", {}))
    has_matrices = bool(content.get("matrices") or content.get("matrix"))
    day = problem.from_dict(content, "problem", None, False, None if has_matrices else roads)
    result = solve(day, backend=backend, time_limit=seconds)
    return vroom.render(day, result, geometry=has_geometry)


def _require_small(content: dict[str, Any]) -> None:
    def count(key: str) -> int:
        return len(content[key]) if isinstance(content.get(key), list) else 0

    for what, number, most in (
        ("locations", count("jobs") + 2 * count("shipments"), limits.PROBLEM_TASKS),
        ("vehicles", count("vehicles"), limits.PROBLEM_VEHICLES),
    ):
        if number > most:
            raise RefusalError(413, f"Too many {what}: {number}, and the limit is {most}")


def _options(options: Any) -> tuple[bool, float | None]:
    """Whether geometry is wanted, and the seconds of search. Threads and effort are ours to set."""
    if not isinstance(options, dict):
        raise InputError('"options" must be an object')
    if options.get("c"):
        raise InputError("option c, which only times given routes, is not supported")
    seconds = options.get("l")
    if seconds is not None and not (type(seconds) in (int, float) and seconds > 0):
        raise InputError("option l is a number of seconds above 0")
    return bool(options.get("g")), seconds and min(seconds, limits.PROBLEM_SECONDS)


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(10)  # events come first
    with silenced():
        code, text = answer(sys.stdin.buffer.read(), *sys.argv[1:])
    sys.stdout.write(text)
    sys.exit(ANSWERED + code)


if __name__ == "__main__":
    main()
