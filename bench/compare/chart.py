"""Outcomes as a picture: a panel of bars for each scenario, and one for all the traces."""
import importlib
import textwrap
from pathlib import Path
from typing import Any

from .. import colours
from .experiment import PEAK_RESIDENT
from .outcome import Outcome
from .peers import LAZYCACHE, RIVALS
from .report import format_number
from .traces import TraceMisses

COLUMNS = 3
# In inches.
COLUMN_WIDTH, BAR_HEIGHT, PANEL_MARGINS, TRACES_HEIGHT = 4.6, 0.3, 1.1, 6.4


def figure_module() -> Any:
    """Imported late, since nothing else needs matplotlib."""
    try:
        return importlib.import_module("matplotlib.figure")
    except ImportError as error:
        raise ValueError("a chart needs matplotlib: `make deps bench` installs it") from error


def bar_style(name: str, outcome: Outcome) -> dict[str, str]:
    """The name is a peer's, and perhaps then a variant's label."""
    if not name.startswith(LAZYCACHE):
        return {"color": colours.of_server(name)}
    peer, _, label = name.partition(", ")
    policies = {variant.label: variant.settings.policy
                for variant in outcome.scenario.variants if variant.settings}
    policy = peer.partition(" ")[2] or policies.get(label) or colours.DEFAULT_POLICY
    return {"color": colours.of_policy(policy), "hatch": "//" * ("+" in policy)}


def draw_panel(axes: Any, outcome: Outcome, most_bars: int) -> None:
    longest = 0.0
    for name, series in outcome.series.items():
        median, values = series.median(outcome.unit), series.values(outcome.unit)
        if median is None:
            continue
        whiskers = [[median - min(values)], [max(values) - median]]
        bar = axes.barh(outcome.label(name), median, xerr=whiskers, error_kw={"linewidth": 0.8},
                        **bar_style(name, outcome))
        axes.bar_label(bar, [format_number(median)], padding=3, fontsize=8)
        longest = max(longest, *values)
    axes.set_title(textwrap.fill(outcome.scenario.title, 40), fontsize=9, loc="left")
    better = "higher" if outcome.scenario.experiment.higher_is_better else "lower"
    axes.set_xlabel(f"{outcome.unit} ({better} is better)", fontsize=8)
    axes.set_xlim(0, 1.25 * longest or 1)
    axes.set_xticks([])
    axes.set_ylim(most_bars - 0.4, -0.6)  # Bars are as thick in one panel as in the next.
    axes.tick_params(labelsize=8, length=0)
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def draw_groups(axes: Any, outcomes: list[Outcome], figure: str, times: int, style: str) -> None:
    """A group of bars for each trace."""
    names = list(dict.fromkeys(name for outcome in outcomes for name in outcome.series))
    width = 0.85 / len(names)
    for index, name in enumerate(names):
        offset = (index - (len(names) - 1) / 2) * width
        points = {place + offset: times * median for place, outcome in enumerate(outcomes)
                  if (median := outcome.median(name, figure)) is not None}
        bars = axes.bar(list(points), list(points.values()), width,
                        label=outcomes[0].label(name) + ", allkeys-lru" * (name in RIVALS),
                        **bar_style(name, outcomes[0]))
        axes.bar_label(bars, fmt=style, padding=2, fontsize=7, rotation=90)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def trace_label(outcome: Outcome) -> str:
    experiment = outcome.scenario.experiment
    assert isinstance(experiment, TraceMisses)
    return f"{outcome.trace}\n{outcome.scenario.settings.megabytes} MB\n{experiment.sizes}"


def draw_traces(figure: Any, outcomes: list[Outcome]) -> None:
    misses, memory = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    draw_groups(misses, outcomes, outcomes[0].unit, 100, "%.1f")
    misses.margins(x=0.01, y=0.12)
    misses.set_ylabel("% of reads that miss (lower is better)", fontsize=9)
    misses.set_title("Misses of the real servers", fontsize=10, loc="left")
    misses.legend(fontsize=8, frameon=False, ncols=6, loc="lower right", bbox_to_anchor=(1, 1),
                  borderaxespad=0)
    draw_groups(memory, outcomes, PEAK_RESIDENT, 1, "%.0f")
    memory.margins(x=0.01, y=0.25)
    memory.set_ylabel(PEAK_RESIDENT, fontsize=9)
    memory.set_xticks(range(len(outcomes)), list(map(trace_label, outcomes)))
    memory.set_xlabel("trace, memory limit and sizes of values. lazycache's limit is lowered if "
                      "its process is larger than Redis's.", fontsize=9)


def draw_panels(figure: Any, rows: list[list[Outcome]]) -> None:
    grid = figure.add_gridspec(len(rows), len(rows[0]), hspace=0.08, wspace=0.04,
                               height_ratios=list(map(most_bars_in, rows)))
    for number, row in enumerate(rows):
        for column, outcome in enumerate(row):
            draw_panel(figure.add_subplot(grid[number, column]), outcome, most_bars_in(row))
    figure.supxlabel("Bars are medians, and lines span the rounds.", fontsize=8)


def most_bars_in(row: list[Outcome]) -> int:
    return max(len(outcome.series) for outcome in row)


def write_chart(outcomes: list[Outcome], path: Path) -> None:
    traces = [outcome for outcome in outcomes if outcome.figures and outcome.trace]
    others = [outcome for outcome in outcomes if outcome.figures and not outcome.trace]
    if not traces and not others:
        raise ValueError("nothing was measured, so there is no chart")
    rows = [others[first:first + COLUMNS] for first in range(0, len(others), COLUMNS)]
    heights = [sum(PANEL_MARGINS + BAR_HEIGHT * most_bars_in(row) for row in rows)] * bool(rows)
    heights += [TRACES_HEIGHT] * bool(traces)
    width = COLUMN_WIDTH * (COLUMNS if traces else len(rows[0]))
    figure = figure_module().Figure(figsize=(width, sum(heights)), constrained_layout=True)
    parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if rows:
        draw_panels(parts[0], rows)
    if traces:
        draw_traces(parts[-1], traces)
    figure.savefig(path, dpi=120)
