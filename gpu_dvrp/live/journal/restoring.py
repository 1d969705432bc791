"""Put a live day together, and bring it to the state that its journal's entries describe."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from gpu_dvrp.formats import native
from gpu_dvrp.live import replies
from gpu_dvrp.live.events.context import EventContext
from gpu_dvrp.live.events.processing import EventProcessor
from gpu_dvrp.live.journal import lines
from gpu_dvrp.live.journal.format1.replay import Replay
from gpu_dvrp.live.journal.lines import Entry
from gpu_dvrp.live.journal.settings import Settings
from gpu_dvrp.live.outcome import known_day
from gpu_dvrp.live.replanning.decision import PlanFunction
from gpu_dvrp.live.replanning.planner import Planner
from gpu_dvrp.live.replanning.step import note_lateness
from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.ledger import Ledger
from gpu_dvrp.live.tracking.records import Clock
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.files import PathLike, blame
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.paths import as_read_from
from gpu_dvrp.simulation.waiting import Horizon
from gpu_dvrp.travel.roads import legs_of


@limits.restoring()
def stored_day(path: PathLike, entries: Sequence[Entry]) -> tuple[Instance, Settings, Entry]:
    """Return the day that a journal began with, and its latest settings and header."""
    with blame(path):
        with _damage_told(line=1):
            instance = native.from_dict(entries[0]["day"])
        line, header = [(k, e) for k, e in enumerate(entries, 1) if "journal" in e][-1]
        with _damage_told(line):
            read = as_read_from(path, header["settings"])["read"]
            return replace(instance, read_options=dict(read)), Settings.stored_in(header), header


@limits.restoring()
def restored(
    instance: Instance,
    settings: Settings,
    entries: Sequence[Entry],
    plan: PlanFunction,
    store: Callable[[Entry], None],
) -> EventProcessor:
    """Return the processor for the day's next events. Nothing is searched or stored meanwhile."""
    rules = settings.rules(instance)
    ledger = Ledger(Clock(instance.start, Horizon.of(instance), instance.date, instance.zone))
    fleet = FleetState(instance, ledger, *rules, settings.options.balance)
    fleet.has_search_budget = bool(settings.options.time_limit or settings.options.iterations)
    planner = Planner(fleet, plan, settings.seed, settings.calm(), displaces=settings.displace)
    processor = EventProcessor(EventContext(planner, settings.promise), store)
    old = next((k for k, e in enumerate(entries) if e.get("journal", 1) > 1), len(entries))
    if old:
        replay = Replay(instance, rules[0])
        for line, entry in enumerate(entries[1:old], 2):
            with _damage_told(line):
                processor.keep_answer(entry["event"], replay.apply(entry))
        replay.enter_into(ledger)
        ledger.commit()
    newest = next((k for k, e in enumerate(entries) if e.get("journal", 1) > 2), len(entries))
    _replay(processor, entries, range(old, newest))
    if newest:  # older formats do not say which lateness a search has tried to mend
        with _damage_told(line=None):
            note_lateness(fleet, is_searched=True)
        ledger.commit()
    _replay(processor, entries, range(newest, len(entries)))
    if entries:
        with _damage_told(line=None):
            replies.plan(fleet)  # the events must fit the header's day
    fleet.touched.clear()
    planner.begin()
    return processor


def _replay(processor: EventProcessor, entries: Sequence[Entry], numbers: range) -> None:
    for number in numbers:
        with _damage_told(number + 1):
            if legs := legs_of(processor.day.fleet.instance.travel):
                legs.apply(entries[number].get("roads", ()))
            if "journal" not in entries[number]:
                processor.replay(entries[number])


def day_in_journal(path: PathLike) -> Instance | None:
    """Return the day so far in a file that is a journal, without locking or changing it."""
    data = b""
    with suppress(OSError):  # the readers of other formats say why
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                if file.read(len(lines.START)) == lines.START:
                    data = lines.START + file.read()
    if not data:
        return None
    with blame(path):
        entries, _ = lines.parse(data)
        instance, settings, _ = stored_day(path, entries)
        instance = settings.options.applied_to(instance)
        day = restored(instance, settings, entries, lambda own: own.plan, lambda entry: None).day
        return known_day(day.fleet)


@contextmanager
def _damage_told(line: int | None) -> Iterator[None]:
    try:
        yield
    except (AssertionError, AttributeError, LookupError, TypeError, ValueError, RunError) as error:
        raise InputError(lines.damaged(error).cause, line) from None
