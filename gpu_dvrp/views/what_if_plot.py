"""A what-if study as a picture: a panel for each measure, along the first name that was varied."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from gpu_dvrp.views.figures import literal, new_figure
from gpu_dvrp.views.what_if_table import MEASURES, TIMES, ChoiceSummary, basis, decimals, label_of

SPREAD = 0.3  # of the lines around a tick, so that their intervals do not cover each other
MOST_LABELS = 8  # points in a panel that get their figure written beside them


def what_if_plot(summaries: Sequence[ChoiceSummary], days: int, seeds: int) -> Any:
    """Plot means and intervals, with a line for each combination of the other varied names."""
    along = next(iter(summaries[0].choice), "")
    lines = defaultdict(list)
    for summary in summaries:
        others = {name: value for name, value in summary.choice.items() if name != along}
        lines[literal(label_of(others))].append(summary)
    ticks = [literal(own.choice.get(along, "as given")) for own in next(iter(lines.values()))]
    is_count = along.rpartition(".")[2] == "count"
    x_label = literal(f"vehicles available ({along})" if is_count else along)

    measures = summaries[0].means
    figure = new_figure(4 * len(measures), 4.4)
    for axes, measure in zip(figure.subplots(1, len(measures)), measures, strict=True):
        handles, title = [], (MEASURES | TIMES)[measure]
        for number, line in enumerate(lines.values()):
            shift = SPREAD * (number - (len(lines) - 1) / 2) / len(lines)
            is_labelled = len(lines) == 1 and len(line) <= MOST_LABELS
            handles.append(_draw(axes, line, measure, shift, f"C{number}", is_labelled))
        axes.set_xticks(range(len(ticks)), ticks, rotation=90 if len(ticks) > MOST_LABELS else 0)
        axes.set(title=f"{title} per day", xlabel=x_label, xlim=(-0.5, len(ticks) - 0.3))
        top = max(axes.get_ylim()[1], 1)
        axes.set_ylim(-0.04 * top, 1.05 * top)  # from 0, so that a small gap looks small
        axes.locator_params(axis="y", integer=True)
        axes.grid(axis="y", alpha=0.3)
    if len(lines) > 1:
        figure.legend(handles, list(lines), loc="outside right center")
    figure.suptitle(literal(_headline(summaries)), fontweight="bold")
    caption = basis(days, seeds)
    if any(summary.all_served < 1 for summary in summaries):
        caption += " Hollow points left orders unserved, and their cost leaves those out."
    figure.supxlabel(caption, fontsize="medium")
    return figure


def _headline(summaries: Sequence[ChoiceSummary]) -> str:
    enough = [summary for summary in summaries if summary.all_served == 1]
    if not enough:
        return "No choice served all required orders in every run"
    return f"The first to serve all required orders in every run: {label_of(enough[0].choice)}"


def _draw(
    axes: Any,
    line: Sequence[ChoiceSummary],
    measure: str,
    shift: float,
    colour: str,
    is_labelled: bool,
) -> Any:
    """Draw one line with its points and intervals, and return it for the legend."""
    places = [k + shift for k in range(len(line))]
    [handle] = axes.plot(places, [summary.means[measure].mean for summary in line], color=colour)
    for x, summary in zip(places, line, strict=True):
        mean, half_width = summary.means[measure]
        if half_width is not None:
            axes.vlines(x, max(mean - half_width, 0), mean + half_width, colour, alpha=0.5)
        axes.plot(x, mean, "o", color=colour, mfc=colour if summary.all_served == 1 else "white")
        if is_labelled:
            axes.annotate(
                f"{mean:.{decimals(mean)}f}", (x, mean), (5, 6), textcoords="offset points"
            )
    return handle
