"""Solve the problems of `POST /` one at a time, each in a process of its own."""

import asyncio
import os
import sys
from collections.abc import Callable
from contextlib import suppress

from starlette.requests import Request
from starlette.responses import Response

from gpu_dvrp.service import limits
from gpu_dvrp.service.guards import body_of, json_response
from gpu_dvrp.service.limits import RefusalError

WORKER = "gpu_dvrp.service.vroom_worker"
STATUS_BY_EXIT = {10: 200, 11: 500, 12: 400, 13: 500, 14: 413}  # 10 plus VROOM's code
CODE_BY_STATUS = {413: 4, 500: 1, 503: 1}  # any other refusal is one of the input, code 2
SPARE_SECONDS = 300.0  # beyond the longest search, for compiling and for roads
POLL_SECONDS = 0.25


class ProblemQueue:
    def __init__(self, backend: str, roads: str | None, is_stopping: Callable[[], bool]) -> None:
        # -P keeps the modules of the working directory out of the process.
        self._command = [sys.executable, "-P", "-m", WORKER, backend, *filter(None, [roads])]
        self._is_stopping, self._turn, self._count = is_stopping, asyncio.Lock(), 0

    async def answer(self, request: Request) -> Response:
        if self._count >= limits.QUEUED_PROBLEMS:
            raise RefusalError(503, f"{self._count} problems are waiting already")
        self._count += 1
        try:
            body = await body_of(request, limits.PROBLEM_BYTES)
            async with self._turn:
                return await self._solve(body, request)
        finally:
            self._count -= 1

    async def _solve(self, body: bytes, request: Request) -> Response:
        environment = {k: v for k, v in os.environ.items() if k != "GPU_DVRP_TOKEN"}
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        pipe, clock = asyncio.subprocess.PIPE, asyncio.get_running_loop().time
        process = await asyncio.create_subprocess_exec(
            *self._command, stdin=pipe, stdout=pipe, env=environment, start_new_session=True
        )
        output = asyncio.ensure_future(process.communicate(body))
        deadline = clock() + limits.PROBLEM_SECONDS + SPARE_SECONDS
        try:
            while not (await asyncio.wait([output], timeout=POLL_SECONDS))[0]:
                if self._is_stopping() or await request.is_disconnected():
                    raise RefusalError(503, "the service is stopping")
                if clock() > deadline:
                    raise RefusalError(500, "the solver did not end in time")
        finally:
            with suppress(ProcessLookupError):
                process.kill()
            await output
        if process.returncode not in STATUS_BY_EXIT:
            raise RefusalError(500, "the solver has failed")
        return json_response(output.result()[0], STATUS_BY_EXIT[process.returncode])


def refusal_as_vroom(error: RefusalError) -> Response:
    code = CODE_BY_STATUS.get(error.status, 2)
    return json_response({"code": code, "error": str(error)}, error.status)
