"""The settings of a live day: those of its journal, with the options that it is resumed with."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from gpu_dvrp.live.replanning.planner import MoveCost
from gpu_dvrp.methods import DEFAULT, METHODS, unrecorded_parameters
from gpu_dvrp.methods.constraints import MOVE_COSTS
from gpu_dvrp.methods.own import ChosenMethod
from gpu_dvrp.model import limits
from gpu_dvrp.model.day_rules import Margins, Rules
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.policy import Policy, policy_of
from gpu_dvrp.model.validation import is_whole
from gpu_dvrp.solving.options import Options

MOVE_IN_LEGS = 0.2  # the default cost of a move, in mean legs
RULES = ("commit", "margin", "move_cost", "round", "loading", "balance")  # for the whole day
LOADING_MARGIN = 0.02  # of the day: a real trip must not leave at the very last moment
OWN = ("seed", "promise", "displace")  # the options that are no part of `Options`
BUDGET = ("time_limit", "iterations")
FORMAT_1_MARGINS = Margins(plain=0.02, windows=0.07, least=1e-4)


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: ChosenMethod
    options: Options
    seed: int = 1
    promise: float | None = None
    displace: bool = False  # a new order may take the place of a less urgent one
    move_in_legs: float = 0.0
    holds_while_simulated: bool = False
    margins: Margins = field(default_factory=Margins)
    heeds_overload: bool = False  # as in the journals that do not name it
    avoids_waiting: bool = False  # likewise

    def __post_init__(self) -> None:
        if not is_whole(self.seed, 0):
            raise InputError(f"the seed must be a whole number, 0 or more, not {self.seed!r}")
        if self.options.commit == "arrival":
            raise InputError("a live day diverts no vehicle: commit is late or eager")
        if type(self.displace) is not bool:
            raise InputError(f"displace is true or false, not {self.displace!r}")
        promise: Any = self.promise
        if promise is not None and not (
            isinstance(promise, int | float) and 0 < promise <= limits.MAGNITUDE
        ):
            raise InputError(f"a promise is a length of time above 0, not {promise!r}")
        if not all(0 <= share <= 100 for share in (*self.margins, self.move_in_legs)):
            raise InputError("the margins and the cost of a move must be numbers from 0 on")

    @classmethod
    def of_a_new_day(
        cls, day: Instance, method: ChosenMethod | None, given: Mapping[str, Any]
    ) -> "Settings":
        """A file with reveal times is a simulation, by the rules of `solve`, until a real event."""
        method = DEFAULT if method is None else method
        by_policy = Options(slices="events", policy=given.get("policy"), margin=given.get("margin"))
        usual = by_policy.rules(day, method).commit
        own = {name: given[name] for name in OWN if name in given}
        commit = "late" if "margin" in given or given.get("loading") == "depot" else "eager"
        options: dict[str, Any] = {"commit": by_policy.holding()[0] or commit} | dict(given)
        options = {name: value for name, value in options.items() if name not in own}
        return cls(
            method=method,
            holds_while_simulated=bool(day.slices) and usual == "late" and "commit" not in given,
            options=Options(**options, slices="events"),
            move_in_legs=0.0 if "move_cost" in given else MOVE_IN_LEGS,
            margins=Margins(depot=LOADING_MARGIN),
            heeds_overload=True,
            avoids_waiting=True,
            **own,
        )

    @classmethod
    def stored_in(cls, header: Mapping[str, Any]) -> "Settings":
        settings = {"loading": "anywhere", "balance": 0.0} | header["settings"]
        options = Options(
            **{n: settings[n] for n in (*RULES, *BUDGET, "parameters")},
            slices="events",
            policy=policy_of(settings["policy"]) if "policy" in settings else None,
        )
        if header["journal"] == 1:  # it names no method, but only one has such parameters
            given = options.parameters.keys()
            alike = [n for n, m in METHODS.items() if given and given <= vars(m.defaults).keys()]
            method = next(iter(alike), DEFAULT)
            return cls(method=method, options=options, margins=FORMAT_1_MARGINS)
        former = unrecorded_parameters(header["method"], header.get("version", ""))
        return cls(
            method=header["method"],
            options=replace(options, parameters={**former, **options.parameters}),
            seed=header["seed"],
            promise=settings["promise"],
            displace=settings.get("displace", False),
            move_in_legs=settings["move_in_legs"],
            holds_while_simulated=bool(settings["holds_while_simulated"]),
            margins=Margins(**settings["margins"]),
            heeds_overload=bool(settings.get("heeds_overload")),
            avoids_waiting=bool(settings.get("avoids_waiting")),
        )

    def resumed(self, method: ChosenMethod | None, given: Mapping[str, Any]) -> "Settings":
        """An option that differs is applied, or refused if it is one of the day's rules."""
        for name in RULES:
            begun = getattr(self.options, name)
            by_default = begun is None or (name == "move_cost" and self.move_in_legs > 0)
            if name in given and (by_default or given[name] != begun):
                was = f"the default {name}" if by_default else f"{name} {begun}"
                raise InputError(f"this journal was begun with {was}")
        policy = self.options.policy or Policy()
        if given.get("policy", policy) != policy:
            raise InputError(f"this journal was begun with {self.options.policy or 'no policy'}")
        if method is None and isinstance(self.method, str) and self.method not in METHODS:
            raise InputError(
                f"this journal was begun with {self.method}; give that or another method"
            )
        apart = *OWN, "parameters", "policy"
        changes = {name: value for name, value in given.items() if name not in apart}
        kept = self.options.parameters
        if method not in (None, self.method):
            kept, changes = {}, {"iterations": None} | changes  # they mean another thing to it
        if given.keys() & BUDGET:
            changes = dict.fromkeys(BUDGET) | changes
        asked = {str(n).replace("-", "_"): v for n, v in given.get("parameters", {}).items()}
        return replace(
            self,
            method=self.method if method is None else method,
            options=replace(self.options, **changes, parameters={**kept, **asked}),
            **{name: given[name] for name in OWN if name in given},
        )

    def rules(self, instance: Instance) -> tuple[Rules, Rules]:
        """For a day that is live, and for one that is only simulated so far."""
        live = replace(
            self.options.rules(instance, self.method),
            usual_margins=self.margins,
            heeds_overload=self.heeds_overload,
        )
        as_solved = replace(live, commit="late", usual_margins=self.margins._replace(depot=0.0))
        simulated = as_solved if self.holds_while_simulated else live
        live = replace(live, avoids_waiting=self.avoids_waiting)
        return live, simulated if instance.slices else live

    def calm(self) -> MoveCost:
        heeded = not isinstance(self.method, str) or MOVE_COSTS in METHODS[self.method].supports
        return MoveCost(self.options.move_cost, self.move_in_legs * heeded)

    def record(self, instance: Instance) -> dict[str, Any]:
        """What a journal's header holds, with every number that is in force."""
        method = self.method
        settings = self.options.record(instance, method) | {
            "cutoff": None,
            "promise": self.promise,
            "move_in_legs": self.move_in_legs,
            "holds_while_simulated": self.holds_while_simulated,
            "margins": self.margins._asdict(),
            **({"displace": True} if self.displace else {}),
            **({"heeds_overload": True} if self.heeds_overload else {}),
            **({"avoids_waiting": True} if self.avoids_waiting else {}),
        }
        name = method if isinstance(method, str) else f"a method of your own, {method}"
        return {"method": name, "seed": int(self.seed), "settings": settings}
