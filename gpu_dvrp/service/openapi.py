"""The OpenAPI description of the routes. The live day itself checks what is sent."""

from typing import Any

from gpu_dvrp.live.events.event import KEYS
from gpu_dvrp.model.version import VERSION

Schema = dict[str, Any]


def _of(*types: str) -> Schema:
    return {"type": list(types) if types[1:] else types[0]}


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _object(required: Schema, **optional: Schema) -> Schema:
    return {"type": "object", "required": list(required), "properties": required | optional}


def _named(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


TEXT, NUMBER, FLAG, ANY_OBJECT = map(_of, ("string", "number", "boolean", "object"))
MAYBE_TEXT, MAYBE_NUMBER = _of("string", "null"), _of("number", "null")
NAME, TIME = _of("string", "integer"), _of("string", "number")
POSITION = {"x": MAYBE_NUMBER, "y": MAYBE_NUMBER}
ON_EARTH = {"lat": MAYBE_NUMBER, "lon": MAYBE_NUMBER}
WINDOW = {"opens": MAYBE_NUMBER, "closes": MAYBE_NUMBER}
ROW = _object({"id": NAME}, x=NUMBER, y=NUMBER, lat=NUMBER, lon=NUMBER, opens=TIME, closes=TIME)
EVENT_FIELDS = {
    **dict.fromkeys(["order", "vehicle", "of", "id"], NAME),
    **dict.fromkeys(["x", "y", "lat", "lon"], NUMBER),
    **{"time": TIME, "at": TIME, "reason": TEXT, "place": _of("integer"), "delivery": ROW},
    "retry": _of("string", "number", "boolean"),
}
OWN_FIELDS = {
    "add": {"order": ROW},
    "update": {"order": ROW},
    "vehicle": {"vehicle": ROW},
    "pin": {"order": NAME, "vehicle": _of("string", "integer", "null")},
}
REFUSALS = {
    400: "It is refused, and has changed nothing.",
    401: "The token is missing or wrong.",
    403: "It is beyond this token, or comes from another site's page.",
    404: "There is no such vehicle or order.",
    408: "The body did not arrive in time.",
    413: "It is past a limit on size.",
    500: "The solver or the road server has failed.",
    503: "It has failed or the service is busy. It may be sent again.",
}


def _event(kind: str) -> Schema:
    own = OWN_FIELDS.get(kind, {})
    others = {key: EVENT_FIELDS[key] for key in sorted({"id", "time", *KEYS[kind]} - {*own})}
    schema = _object({"event": {"const": kind}, **own}, **others)
    return schema | {"title": kind, "additionalProperties": False}


def _schemas() -> Schema:
    times = dict.fromkeys(["depart", "arrive", "start"], NUMBER)
    stops = _list(_named("Stop"))
    status = {"enum": ["planned", "under way", "done", "unserved", "rejected"]}
    return {
        "Event": {"oneOf": list(map(_event, KEYS))},
        "Reply": _object({"ok": {"const": True}, "time": NUMBER, "late": _list(ANY_OBJECT)}),
        "Refusal": _object({"ok": {"const": False}, "error": TEXT}),
        "Stop": _object(
            {"order": MAYBE_TEXT, "done": FLAG} | times | POSITION | WINDOW, **ON_EARTH
        ),
        "Vehicle": _object(
            {"vehicle": TEXT, "committed": stops, "planned": stops, "done": _list(TEXT)}
            | {"depot": _object(POSITION, **ON_EARTH), "position": _of("object", "null")}
            | {"out": MAYBE_TEXT, "reports": FLAG, **WINDOW},
            link=TEXT,
        ),
        "Order": _object(
            {"order": TEXT, "status": status, "arrival": MAYBE_NUMBER},
            **dict.fromkeys(["vehicle", "reason", "pin"], MAYBE_TEXT),
            **{"promise": _object(WINDOW), "extra": ANY_OBJECT, "link": TEXT},
            **POSITION | ON_EARTH | WINDOW,
        ),
        "Plan": _object(
            {"time": NUMBER, "version": _of("integer"), "geographic": FLAG, "clock": FLAG}
            | {"vehicles": _list(_named("Vehicle")), "orders": _list(_named("Order"))}
            | dict.fromkeys(["late", "unserved", "rejected"], _list(ANY_OBJECT))
            | {"last_event": _of("object", "null"), "distance": NUMBER}
        ),
        "Problem": _object(
            {"vehicles": _list(ANY_OBJECT)},
            jobs=_list(ANY_OBJECT),
            shipments=_list(ANY_OBJECT),
            matrices=ANY_OBJECT,
            options=_object({}, g=FLAG, l=NUMBER),
        ),
        "Solution": _object(
            {"code": {"const": 0}, "summary": ANY_OBJECT}
            | dict.fromkeys(["routes", "unassigned"], _list(ANY_OBJECT))
        ),
        "SolverError": _object({"code": {"enum": [1, 2, 3, 4]}, "error": TEXT}),
    }


def _json(schema: Schema) -> Schema:
    return {"content": {"application/json": {"schema": schema}}}


def _operation(summary: str, reply: Schema, *statuses: int, error: str = "Refusal") -> Schema:
    responses = {"200": {"description": summary, **_json(reply)}}
    for status in sorted({400, 401, 403, *statuses}):
        responses[str(status)] = {"description": REFUSALS[status], **_json(_named(error))}
    return {"summary": summary, "responses": responses}


def _post(summary: str, body: Schema, reply: str, *statuses: int, error: str = "Refusal") -> Schema:
    operation = _operation(summary, _named(reply), 408, 413, 503, *statuses, error=error)
    return {"post": operation | {"requestBody": {"required": True, **_json(body)}}}


def _get_one(summary: str, reply: Schema) -> Schema:
    name = {"name": "id", "in": "path", "required": True, "schema": TEXT}
    return {"get": _operation(summary, reply, 404) | {"parameters": [name]}}


def description() -> Schema:
    stream = _operation("An event `change` with the version and time, at each change", {}, 503)
    stream["responses"]["200"]["content"] = {"text/event-stream": {}}
    health = _operation("Whether the service is alive", _object({"ok": FLAG}), 503)
    legs = _object({"legs": _list(_list(_list(NUMBER)))})
    vroom = "Solve a VROOM problem, apart from the day"
    return {
        "openapi": "3.1.0",
        "info": {"title": "gpu-dvrp", "version": VERSION},
        "security": [{"token": []}],
        "paths": {
            "/events": _post("Apply one event", _named("Event"), "Reply"),
            "/quote": _post("What `add` would answer, with nothing booked", _event("add"), "Reply"),
            "/plan": {"get": _operation("Every vehicle and order", _named("Plan"))},
            "/vehicles/{id}": _get_one("A vehicle's stops", _named("Vehicle")),
            "/orders/{id}": _get_one("An order's status and arrival", _named("Order")),
            "/streets/{id}": _get_one("The line of each of a vehicle's legs", legs),
            "/stream": {"get": stream},
            "/": _post(vroom, _named("Problem"), "Solution", 500, error="SolverError"),
            "/health": {"get": health | {"security": []}},
        },
        "components": {
            "schemas": _schemas(),
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }
