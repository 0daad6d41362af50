"""Outcomes as a picture: a panel of bars for each scenario, with whiskers for the range."""
import importlib
import textwrap
from pathlib import Path
from typing import Any

from .outcome import Outcome
from .peers import LAZYCACHE
from .report import format_number

COLUMNS = 3
OURS, THEIRS = "#1f6fb2", "#b4bac1"


def figure_module() -> Any:
    """Imported late, since nothing else needs matplotlib."""
    try:
        return importlib.import_module("matplotlib.figure")
    except ImportError as error:
        raise ValueError("a chart needs matplotlib: `make deps bench` installs it") from error


def draw_panel(axes: Any, outcome: Outcome) -> None:
    longest = 0.0
    for name, series in outcome.series.items():
        median, values = series.median(outcome.unit), series.values(outcome.unit)
        if median is None:
            continue
        whiskers = [[median - min(values)], [max(values) - median]]
        bar = axes.barh(name, median, xerr=whiskers, error_kw={"linewidth": 0.8},
                        color=OURS if name.startswith(LAZYCACHE) else THEIRS)
        axes.bar_label(bar, [format_number(median)], padding=3, fontsize=8)
        longest = max(longest, *values)
    axes.set_title(textwrap.fill(outcome.scenario.title, 38), fontsize=9, loc="left")
    axes.set_xlabel(outcome.unit, fontsize=8)
    axes.set_xlim(0, 1.25 * longest or 1)
    axes.set_xticks([])
    axes.invert_yaxis()
    axes.tick_params(labelsize=8, length=0)
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def write_chart(outcomes: list[Outcome], path: Path) -> None:
    measured = [outcome for outcome in outcomes if outcome.figures]
    if not measured:
        raise ValueError("nothing was measured, so there is no chart")
    columns = min(COLUMNS, len(measured))
    rows = -(-len(measured) // columns)
    figure = figure_module().Figure(figsize=(4.2 * columns, 1.9 * rows), constrained_layout=True)
    for number, outcome in enumerate(measured, 1):
        draw_panel(figure.add_subplot(rows, columns, number), outcome)
    figure.savefig(path, dpi=120)
