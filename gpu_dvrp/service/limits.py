"""The most that the service takes. It refuses anything more at once."""

from gpu_dvrp.model import limits

EVENT_BYTES = limits.EVENT_BYTES
BODY_SECONDS = 30.0  # in which a request's body must arrive
ORDERS = 10_000  # of the day, with the rejected and the cancelled
QUEUED_EVENTS = 256
STREAMS = 64

PROBLEM_BYTES = 16 * 2**20
PROBLEM_TASKS = 1000  # a shipment counts as two
PROBLEM_VEHICLES = 200
PROBLEM_SECONDS = 300.0  # of search
QUEUED_PROBLEMS = 4  # with the one that is being solved


class RefusalError(Exception):
    """A request that is answered with this HTTP status and message, and has changed nothing."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status
