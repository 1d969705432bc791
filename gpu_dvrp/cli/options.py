"""The options that several commands share."""

from collections.abc import Callable
from typing import Any

import click

from gpu_dvrp.device.backends import BACKENDS
from gpu_dvrp.methods import DEFAULT, METHODS
from gpu_dvrp.model.day_rules import COMMITMENTS, LOADINGS
from gpu_dvrp.model.files import log
from gpu_dvrp.model.policy import Policy
from gpu_dvrp.model.travel import ROUNDINGS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def pairs(context: click.Context, option: click.Parameter, values: list[str]) -> dict[str, str]:
    for value in values:
        if "=" not in value:
            raise click.BadParameter(f"expected {option.metavar}, not {value!r}")
    return {name.strip(): text.strip() for name, text in (v.split("=", 1) for v in values)}


def _parameters(
    context: click.Context, option: click.Parameter, values: list[str]
) -> dict[str, str]:
    """The last value of a name counts, with a warning, since a grid may have been meant."""
    given: dict[str, str] = {}
    for value in values:
        [(key, text)] = pairs(context, option, [value]).items()
        method, dot, name = key.rpartition(".")
        key = method + dot + name.replace("-", "_")
        if key in given:
            earlier = given.pop(key)
            grid = (
                f"; for both, write {key}={earlier},{text}"
                if context.command.name == "batch"
                else ""
            )
            log.warning("--set repeats %s, and only its last value, %s, counts%s", key, text, grid)
        given[key] = text
    return given


def _columns(context: click.Context, option: click.Parameter, values: list[str]) -> dict[str, Any]:
    """A field may be named once for each table."""
    named: dict[str, list[str]] = {}
    for value in values:
        [(field, header)] = pairs(context, option, [value]).items()
        named.setdefault(field, []).append(header)
    return named


def _sheets(context: click.Context, option: click.Parameter, values: list[str]) -> dict[str, str]:
    return pairs(
        context, option, [value if "=" in value else f"orders={value}" for value in values]
    )


def _slices(context: click.Context, option: click.Parameter, value: str | None) -> int | str | None:
    return int(value) if value and value.isascii() and value.isdigit() else value


def _policy(context: click.Context, option: click.Parameter, path: str | None) -> Policy | None:
    context.meta["policy_file"] = path
    return None if path is None else Policy.read(path)


def policy_file() -> str | None:
    """The file that the running command read its policy from."""
    return click.get_current_context().meta.get("policy_file")


METHOD_HELP = f"One of {', '.join(METHODS)}; or your own, as module:Class."
method = click.option(
    "--method", metavar="NAME", default=DEFAULT, show_default=True, help=METHOD_HELP
)
evaluations = click.option(
    "--evaluations", type=int, help="Plans to evaluate in each decision; repeatable."
)
trace = click.option("--trace", is_flag=True, help="Record how each search converges.")
seed = click.option("--seed", type=click.IntRange(min=0), default=1, show_default=True)
balance = click.option("--balance", default=0.0, metavar="WEIGHT", help="A price on uneven work.")
rounding = click.option(
    "--round", type=click.Choice(list(ROUNDINGS)), help="Round distances and travel times."
)
device = together(
    click.option("--backend", type=click.Choice(BACKENDS), default="auto", show_default=True),
    click.option("--threads", type=int, help="CPU threads.  [default: all cores]"),
)
decisions = together(
    click.option("--iterations", type=int, help="For each decision; repeatable."),
    click.option("--commit", type=click.Choice(COMMITMENTS), help="When a stop becomes final."),
    click.option("--margin", type=float, help="Share of the day that `late` keeps in hand."),
    click.option("--move-cost", default=0.0, help="For giving an order to another vehicle."),
    balance,
    click.option(
        "--loading",
        type=click.Choice(LOADINGS),
        default="anywhere",
        show_default=True,
        help="Where an order's goods go on board.",
    ),
    click.option(
        "--history", multiple=True, metavar="FOLDER_OR_FILE", help="Past days' orders; repeats."
    ),
    click.option(
        "--set",
        "parameters",
        multiple=True,
        metavar="NAME=VALUE",
        callback=_parameters,
        help="Change a parameter that `methods` lists, or a method's budget.",
    ),
    rounding,
)
search = together(
    click.option("--time-limit", type=float, metavar="SECONDS", help="For the whole day."),
    decisions,
    click.option("--policy", metavar="FILE", callback=_policy, help="As `tune` writes it."),
)
day = together(
    click.option("--slices", metavar="N|events", callback=_slices, help="When decisions fall."),
    click.option("--cutoff", type=float, help="Later reveals count as left from yesterday."),
    click.option("--static", is_flag=True, help="Make every order known at the start."),
    click.option(
        "--travel-noise", default=0.0, metavar="SHARE", help="How much true travel times vary."
    ),
)
READING = {
    "vehicles": ("FILE", "A table of vehicles."),
    "depots": ("FILE", "A table of the depots that the vehicles name."),
    "depot": ("X,Y|LAT,LON", "The one depot."),
    "capacity": ("NUMBER", "Of each vehicle."),
    "fixed_cost": ("NUMBER", "For using a vehicle, the same for all."),
    "lateness_cost": ("NUMBER[/h]", "Make windows soft, at this cost for each unit of time late."),
    "shift": ("FROM-TO", "Of each vehicle, such as 8:00-17:00."),
    "reload": ("TIME", "Allow further trips, after so long at the depot."),
    "speed": ("NUMBER", "km/h for latitude and longitude, else distance per unit of time."),
    "distances": ("FILE", "A matrix: CSV, .npy or an OSRM table reply."),
    "durations": ("FILE", "A matrix of travel times."),
    "roads": ("URL|FILE", "An OSRM server, or an OpenStreetMap file from which to run one."),
    "distance_unit": ("m|km|mi", "Of the matrix of distances."),
    "duration_unit": ("s|min|h", "Of the matrix of travel times."),
    "depot_row": ("ID|none", "The row of the orders or of the matrix that is the depot."),
    "date": ("YYYY-MM-DD", "The day on which times with no date fall."),
    "day": ("DAY", "Plan one day of a table that holds several: a date or a weekday."),
    "mapping": ("FILE", "Take the columns from a file that `inspect --save-mapping` wrote."),
    "encoding": ("NAME", "Of tables that are neither Unicode nor Windows-1252."),
}
reading = together(
    *(
        click.option(f"--{name.replace('_', '-')}", metavar=m, help=text)
        for name, (m, text) in READING.items()
    ),
    click.option("--plain", is_flag=True, help="Leave out the columns that only sisr honours."),
    click.option(
        "--skip-bad-rows", is_flag=True, help="Reject bad rows' orders, and plan the rest."
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="[TABLE.]FIELD=HEADER",
        callback=_columns,
        help="Name a column, by its header or its number.",
    ),
    click.option(
        "--sheet",
        "sheets",
        multiple=True,
        metavar="[TABLE=]NAME",
        callback=_sheets,
        help="Name a workbook's sheet.",
    ),
)


def take_reading(choices: dict[str, Any]) -> dict[str, Any]:
    """Remove the options of `read` from a command's, and return those that were given."""
    return {
        name: value
        for name in (*READING, "plain", "skip_bad_rows", "columns", "sheets")
        if (value := choices.pop(name))
    }
