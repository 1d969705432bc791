"""The service's routes."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable
from functools import partial
from typing import Any, TypeVar

from fastapi import FastAPI, Request, Response
from fastapi.responses import StreamingResponse
from starlette.exceptions import HTTPException

from gpu_dvrp.live.events.context import Reply
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import parse_json
from gpu_dvrp.service import access, limits
from gpu_dvrp.service.access import CUSTOMER, DISPATCHER, DRIVER, Caller, Tokens
from gpu_dvrp.service.guards import PRIVATE, body_of, json_response
from gpu_dvrp.service.limits import RefusalError
from gpu_dvrp.service.vroom_queue import ProblemQueue, refusal_as_vroom
from gpu_dvrp.service.writer import DayWriter
from gpu_dvrp.travel.roads import streets_of

Found = TypeVar("Found")
STREAM_SECONDS = 0.05  # the changes within this time are told as one
KEEP_ALIVE_SECONDS = 15.0


class ServiceRoutes:
    """Each route checks the token before it reads a body. Only events and quotes wait in turn."""

    def __init__(
        self,
        day: Instance,
        writer: DayWriter,
        tokens: Tokens,
        problems: ProblemQueue,
        is_stopping: Callable[[], bool],
    ) -> None:
        self._day, self._writer, self._tokens, self._problems = day, writer, tokens, problems
        self._is_stopping, self._streams = is_stopping, 0

    def add_to(self, app: FastAPI) -> None:
        for method, path, route in (
            ("POST", "/events", self.events),
            ("POST", "/quote", self.quote),
            ("POST", "/", self.solve),
            ("GET", "/plan", self.plan),
            ("GET", "/vehicles/{id:path}", self.vehicle),
            ("GET", "/orders/{id:path}", self.order),
            ("GET", "/streets/{id:path}", self.streets),
            ("GET", "/stream", self.stream),
            ("GET", "/health", self.health),
        ):
            app.add_route(path, route, [method])
        app.add_exception_handler(RefusalError, _refused)
        app.add_exception_handler(HTTPException, _not_routed)

    async def events(self, request: Request) -> Response:
        caller = self._caller(request)
        caller.require(DRIVER, caller.subject)
        event = await _event_in(request)
        if (vehicle := caller.subject) is None:
            return json_response(await self._in_turn(partial(self._writer.handle, event)))
        event = access.drivers_event(event, vehicle)
        reply = await self._in_turn(partial(self._writer.handle, event, vehicle))
        return json_response(access.drivers_reply(reply, vehicle))

    async def quote(self, request: Request) -> Response:
        self._caller(request).require()
        event = await _event_in(request)
        return json_response(await self._in_turn(partial(self._writer.quote, event)))

    async def solve(self, request: Request) -> Response:
        try:
            self._caller(request).require()
            return await self._problems.answer(request)
        except RefusalError as error:
            return refusal_as_vroom(error)

    async def plan(self, request: Request) -> Response:
        self._caller(request).require()
        return json_response(self._writer.view.plan_json)

    async def vehicle(self, request: Request) -> Response:
        caller, name, view = self._caller(request), request.path_params["id"], self._writer.view
        caller.require(DRIVER, name)
        entry = _found(view.vehicles, "vehicle", name).entry
        entry = entry | view.facts("time", "clock", "geographic")
        if caller.role == DISPATCHER:
            entry["link"] = self._tokens.link(DRIVER, name)
        return json_response(entry)

    async def order(self, request: Request) -> Response:
        caller, name, view = self._caller(request), request.path_params["id"], self._writer.view
        caller.require(CUSTOMER, name)
        entry = _found(view.orders, "order", name)
        if caller.role == DISPATCHER:
            entry = entry | {"link": self._tokens.link(CUSTOMER, name)}
        else:
            entry = {key: entry[key] for key in access.CUSTOMER_KEYS if key in entry}
        return json_response(entry | view.facts("time", "clock"))

    async def streets(self, request: Request) -> Response:
        self._caller(request).require()
        own = _found(self._writer.view.vehicles, "vehicle", request.path_params["id"])
        if not self._day.has_positions:
            return json_response({"legs": [[] for _ in own.path[1:]]})
        legs = await asyncio.to_thread(streets_of, self._day.travel, own.profile, own.path)
        return json_response({"legs": legs})

    async def stream(self, request: Request) -> Response:
        self._caller(request).require()
        if self._streams >= limits.STREAMS:
            raise RefusalError(503, f"{self._streams} streams are open already")
        headers = PRIVATE | {"X-Accel-Buffering": "no"}  # or nginx would hold the events back
        return StreamingResponse(self._changes(), headers=headers, media_type="text/event-stream")

    async def health(self, request: Request) -> Response:
        if self._is_stopping():
            raise RefusalError(503, "the service is stopping")
        return json_response({"ok": True})

    def _caller(self, request: Request) -> Caller:
        return self._tokens.caller(request.headers.get("authorization", ""))

    async def _in_turn(self, work: Callable[[], Reply]) -> Reply:
        return await asyncio.wrap_future(self._writer.submit(work))

    async def _changes(self) -> AsyncIterator[str]:
        told, silence = None, 0.0
        self._streams += 1
        try:
            while not self._is_stopping():
                if (view := self._writer.view) is not told:
                    told, silence = view, 0.0
                    yield f"event: change\ndata: {json.dumps(view.facts('version', 'time'))}\n\n"
                elif silence >= KEEP_ALIVE_SECONDS:
                    silence = 0.0
                    yield ": keep-alive\n\n"
                await asyncio.sleep(STREAM_SECONDS)
                silence += STREAM_SECONDS
        finally:
            self._streams -= 1


def _found(entries: dict[str, Found], what: str, name: str) -> Found:
    if name not in entries:
        raise RefusalError(404, f"there is no {what} {name}")
    return entries[name]


async def _event_in(request: Request) -> Any:
    body = await body_of(request, limits.EVENT_BYTES)
    try:
        event = parse_json(body.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise RefusalError(400, "the request is not UTF-8") from None
    except InputError as error:
        raise RefusalError(400, error.cause) from None
    if isinstance(event, dict) and type(event.get("id")) in (str, int):
        request.state.event_id = event["id"]
    return event


async def _refused(request: Request, error: Exception) -> Response:
    assert isinstance(error, RefusalError)
    reply = {"ok": False, "error": str(error)}
    if hasattr(request.state, "event_id"):
        reply["id"] = request.state.event_id
    return json_response(reply, error.status)


async def _not_routed(request: Request, error: Exception) -> Response:
    """An unknown path or method is refused in the same form as all else."""
    assert isinstance(error, HTTPException)
    response = json_response({"ok": False, "error": error.detail}, error.status_code)
    response.headers.update(error.headers or {})
    return response
