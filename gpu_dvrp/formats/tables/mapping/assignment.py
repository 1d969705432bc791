"""Give each field at most one column, and each column at most one field."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.scores import Candidate, Evidence, by_header
from gpu_dvrp.formats.tables.mapping.vocabulary import Vocabulary

Assignment = dict[str, Candidate]  # by field
POSITIONS = ("lat", "lon"), ("x", "y"), ("position",)


def ranked(pairs: Iterable[Candidate], fields: Vocabulary) -> list[Candidate]:
    """The pairs, best first. With equal evidence, the vocabulary's earlier field is better."""
    order = {name: k for k, name in enumerate(fields)}
    return sorted(pairs, key=lambda p: (-p.evidence, order.get(p.field, 0), p.rank, p.column))


def best_first(pairs: Sequence[Candidate]) -> Assignment:
    """Take ranked pairs in turn. Only a column that is chosen twice can hold two fields."""
    found, taken = Assignment(), set()
    for pair in pairs:
        is_free = pair.column not in taken or pair.evidence is Evidence.CHOSEN
        if pair.evidence and is_free and pair.field not in found:
            found[pair.field] = pair
            taken.add(pair.column)
    return found


def best_in_all(pairs: Sequence[Candidate]) -> Assignment:
    """The assignment of ranked pairs that has the most evidence in total."""
    greedy = best_first(pairs)
    chosen = {name: p for name, p in greedy.items() if p.evidence is Evidence.CHOSEN}
    taken = {pair.column for pair in chosen.values()}
    free = [p for p in pairs if p.evidence and p.field not in chosen and p.column not in taken]
    # Nothing is gained unless a field that has a second choice holds what another one wants.
    losers = [p for p in free if p.field not in greedy or greedy[p.field].column != p.column]
    held = {greedy[p.field].column for p in losers if p.field in greedy}
    if not any(p.column in held for p in losers):
        return greedy
    from scipy.optimize import linear_sum_assignment

    names = list(dict.fromkeys(pair.field for pair in free))
    worth, best = np.zeros((len(names), max(p.column for p in free) + 1)), {}
    for k, pair in reversed(list(enumerate(free))):
        cell = names.index(pair.field), pair.column
        worth[cell], best[cell] = pair.evidence + 1 / (k + 1), pair
    cells = zip(*linear_sum_assignment(worth, maximize=True), strict=True)
    return chosen | {best[cell].field: best[cell] for cell in cells if cell in best}


def redundant(found: Assignment, columns: Sequence[Column]) -> Collection[str]:
    """The fields that say again what others say, and doubtful halves of positions."""
    chosen = {name for name, pair in found.items() if pair.evidence is Evidence.CHOSEN}
    whole = [form for form in POSITIONS if found.keys() >= {*form}]
    whole.sort(key=lambda form: not chosen & {*form})
    spare = {name for form in POSITIONS if whole and form != whole[0] for name in form}
    for axes in ("x", "y"), ("depot_x", "depot_y"), ("depot_lat", "depot_lon"):
        halves = [found[name] for name in axes if name in found]
        if len(halves) == 1:
            spare |= {halves[0].field} - columns[halves[0].column].spellings - chosen
    if "window" in found:
        spare |= {
            n for n in ("opens", "closes") if n in found and found[n].evidence < Evidence.TOPIC
        }
        if "closes" in found.keys() - spare and found["window"].evidence <= Evidence.TOPIC:
            spare.add("window")
    return spare & found.keys()


def match(
    columns: Sequence[Column], fields: Vocabulary, named: Mapping[str, int]
) -> dict[str, int]:
    """A quick assignment by headers, for finding a table's header and for an event's keys."""
    chosen = [Candidate(name, at, Evidence.CHOSEN) for name, at in named.items()]
    pairs = chosen + ranked(by_header(columns, fields), fields)
    while spare := redundant(found := best_first(pairs), columns):
        pairs = [pair for pair in pairs if pair.field not in spare]
    return {name: pair.column for name, pair in found.items()}
