"""Tokens, and what the holder of each may do and see."""

import base64
import hmac
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from gpu_dvrp.service.day_view import Entry, ServedDay
from gpu_dvrp.service.limits import RefusalError

DISPATCHER, DRIVER, CUSTOMER = "dispatcher", "driver", "customer"
PAGES = {DRIVER: ("/driver", "vehicle"), CUSTOMER: ("/track", "order")}
DRIVER_EVENTS = "next", "done", "failed", "position", "break", "breakdown"
# The keys of a reply that say nothing of other vehicles. Each may have a twin that ends in _iso.
DRIVER_KEYS = "ok id time vehicle order stop breaks until leave_at return_at retry reason cancelled"
CUSTOMER_KEYS = "order", "status", "arrival", "arrival_iso", "promise"


class Caller(NamedTuple):
    role: str
    subject: str | None = None  # a driver's vehicle, or a customer's order

    def require(self, role: str = DISPATCHER, subject: str | None = None) -> None:
        """Refuse all but the dispatcher and this one caller."""
        if self.role != DISPATCHER and self != (role, subject):
            raise RefusalError(403, f"this is beyond a {self.role}'s token")


class Tokens:
    """A driver's or customer's token names its subject, and is signed with the dispatcher's."""

    def __init__(self, secret: str, is_required: bool = True) -> None:
        self._secret, self._is_required = secret.encode(), is_required

    def token(self, role: str, subject: str) -> str:
        return self._signed(f"{role}.{_encoded(subject.encode())}")

    def link(self, role: str, subject: str) -> str:
        page, key = PAGES[role]
        fields = {key: subject, "token": self.token(role, subject)}
        return f"{page}#{urlencode(fields, quote_via=quote)}"

    def caller(self, authorization: str) -> Caller:
        scheme, _, token = authorization.partition(" ")
        token = token.strip() if scheme.lower() == "bearer" else ""
        if hmac.compare_digest(token.encode(), self._secret):
            return Caller(DISPATCHER)
        claim = token.rpartition(".")[0]
        if hmac.compare_digest(token.encode(), self._signed(claim).encode()):
            role, subject = claim.split(".")
            return Caller(role, base64.urlsafe_b64decode(subject + "==").decode())
        if self._is_required:
            raise RefusalError(401, "send a valid token as `Authorization: Bearer TOKEN`")
        return Caller(DISPATCHER)

    def _signed(self, claim: str) -> str:
        return f"{claim}.{_encoded(hmac.digest(self._secret, claim.encode(), 'sha256')[:18])}"


def _encoded(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def drivers_event(event: Any, vehicle: str) -> Entry:
    """The event with the driver's vehicle named. Refuses other kinds, and other vehicles."""
    if not isinstance(event, dict):
        raise RefusalError(400, "an event is a JSON object")
    if event.get("event") not in DRIVER_EVENTS:
        raise RefusalError(403, f"a driver's token is for the events {', '.join(DRIVER_EVENTS)}")
    if event.get("vehicle") is None:
        return event | {"vehicle": vehicle}
    if str(event["vehicle"]) != vehicle:
        raise RefusalError(403, f"this token is for vehicle {vehicle} only")
    return event


def require_own_order(event: Entry, vehicle: str, view: ServedDay) -> None:
    own = view.vehicles.get(vehicle)
    if event.get("order") is not None and not (own and str(event["order"]) in own.orders):
        raise RefusalError(403, f"this order is not on the plan of vehicle {vehicle}")


def drivers_reply(reply: Entry, vehicle: str) -> Entry:
    shown = DRIVER_KEYS.split()
    own = {key: value for key, value in reply.items() if key.removesuffix("_iso") in shown}
    for key in reply.keys() & {"late", "left"}:
        own[key] = [entry for entry in reply[key] if entry["vehicle"] == vehicle]
    return own
