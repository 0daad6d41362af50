"""Outcomes as a picture: a panel of bars for each scenario, and one for all the traces."""
import importlib
import textwrap
from pathlib import Path
from typing import Any

from .. import colours
from .outcome import Outcome
from .peers import LAZYCACHE, REDIS
from .report import format_number

COLUMNS = 3
TRACE_ROWS = 2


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


def draw_panel(axes: Any, outcome: Outcome) -> None:
    longest = 0.0
    for name, series in outcome.series.items():
        median, values = series.median(outcome.unit), series.values(outcome.unit)
        if median is None:
            continue
        whiskers = [[median - min(values)], [max(values) - median]]
        bar = axes.barh(name, median, xerr=whiskers, error_kw={"linewidth": 0.8},
                        **bar_style(name, outcome))
        axes.bar_label(bar, [format_number(median)], padding=3, fontsize=8)
        longest = max(longest, *values)
    axes.set_title(textwrap.fill(outcome.scenario.title, 38), fontsize=9, loc="left")
    better = "higher" if outcome.scenario.experiment.higher_is_better else "lower"
    axes.set_xlabel(f"{outcome.unit} ({better} is better)", fontsize=8)
    axes.set_ylabel("server", fontsize=8)
    axes.set_xlim(0, 1.25 * longest or 1)
    axes.set_xticks([])
    axes.invert_yaxis()
    axes.tick_params(labelsize=8, length=0)
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def draw_traces(axes: Any, outcomes: list[Outcome]) -> None:
    names = list(dict.fromkeys(name for outcome in outcomes for name in outcome.series))
    width = 0.85 / len(names)
    for index, name in enumerate(names):
        offset = (index - (len(names) - 1) / 2) * width
        points = {place + offset: 100 * median for place, outcome in enumerate(outcomes)
                  if (median := outcome.median(name, outcome.unit)) is not None}
        bars = axes.bar(list(points), list(points.values()), width,
                        label=f"{name}, allkeys-lru" if name == REDIS else name,
                        **bar_style(name, outcomes[0]))
        axes.bar_label(bars, fmt="%.1f", padding=2, fontsize=7, rotation=90)
    axes.set_xticks(range(len(outcomes)), [
        f"{outcome.trace}\n{outcome.scenario.settings.megabytes} MB" for outcome in outcomes])
    axes.set_title("Misses of the real servers, in equal memory", fontsize=10, loc="left")
    axes.set_xlabel("trace, and each server's memory limit", fontsize=9)
    axes.set_ylabel("% of reads that miss (lower is better)", fontsize=9)
    axes.margins(x=0.01, y=0.12)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(fontsize=8, frameon=False, ncols=len(names), loc="lower right",
                bbox_to_anchor=(1, 1), borderaxespad=0)


def write_chart(outcomes: list[Outcome], path: Path) -> None:
    traces = [outcome for outcome in outcomes if outcome.figures and outcome.trace]
    others = [outcome for outcome in outcomes if outcome.figures and not outcome.trace]
    if not traces and not others:
        raise ValueError("nothing was measured, so there is no chart")
    columns = COLUMNS if traces else min(COLUMNS, len(others))
    rows = -(-len(others) // columns) + TRACE_ROWS * bool(traces)
    figure = figure_module().Figure(figsize=(4.2 * columns, 1.9 * rows), constrained_layout=True)
    grid = figure.add_gridspec(rows, columns)
    for number, outcome in enumerate(others):
        draw_panel(figure.add_subplot(grid[number]), outcome)
    if traces:
        draw_traces(figure.add_subplot(grid[-TRACE_ROWS:, :]), traces)
    if others:
        figure.supxlabel("Bars are medians, and lines span the rounds.", fontsize=8)
    figure.savefig(path, dpi=120)
