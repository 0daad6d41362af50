"""Outcomes as text and as TSV."""
import csv
import statistics
from pathlib import Path
from typing import Optional

from .outcome import Outcome
from .peers import LAZYCACHE, REDIS
from .scenario import Target


def format_number(value: Optional[float]) -> str:
    if value is None:
        return "-"
    for size, suffix in ((1e6, "M"), (1e3, "k")):
        if value >= 0.9995 * size and value >= 10_000:
            return f"{value / size:.3g}{suffix}"
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def format_table(rows: list[list[str]], left_aligned: int) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return ["  " + "  ".join(cell.ljust(width) if i < left_aligned else cell.rjust(width)
                             for i, (cell, width) in enumerate(zip(row, widths))).rstrip()
            for row in rows]


def describe_target(outcome: Outcome, target: Target) -> str:
    bounds = [f"{words} {bound:g}" for words, bound in
              (("at least", target.at_least), ("at most", target.at_most)) if bound is not None]
    unit = f"times {target.times}" if target.times else target.figure or outcome.unit
    return f"{' and '.join(bounds)} {unit}" + f", with {target.variant}" * bool(target.variant)


def measured_rows(outcome: Outcome) -> list[list[str]]:
    others = [figure for figure in outcome.figures if figure != outcome.unit]
    # A variant that a target is measured against is the base for each server of its kind.
    bases = [variant.label for variant in outcome.scenario.variants
             if any(target.times == f"{LAZYCACHE}, {variant.label}"
                    for target in outcome.scenario.targets)]
    rows = [["", outcome.unit, "range", *(f"times {base}" for base in [REDIS, *bases]), *others]]
    for name, series in outcome.series.items():
        if values := series.values(outcome.unit):
            spread = f"{format_number(min(values))} to {format_number(max(values))}"
            rows.append([name, format_number(series.median(outcome.unit)),
                         spread if len(values) > 1 else "-",
                         format_number(outcome.ratio(name, REDIS, outcome.unit)),
                         *(format_number(outcome.ratio(name, f"{name}, {base}", outcome.unit))
                           for base in bases),
                         *(format_number(series.median(figure)) for figure in others)])
    return rows if len(rows) > 1 else []


def format_outcome(outcome: Outcome) -> str:
    lines = [f"{outcome.scenario.name}: {outcome.scenario.title}"]
    if outcome.skipped:
        lines.append(f"  skipped: {outcome.skipped}")
    lines += format_table(measured_rows(outcome), left_aligned=1)
    lines += [f"  {name} cannot run it: {series.failure}"
              for name, series in outcome.series.items() if series.failure]
    return "\n".join(lines)


def format_trace_means(outcomes: list[Outcome]) -> str:
    ratios: dict[str, list[float]] = {}
    for outcome in outcomes:
        for name in outcome.series if outcome.trace else ():
            if ratio := outcome.ratio(name, REDIS, outcome.unit):
                ratios.setdefault(name, []).append(ratio)
    rows = [["", "geometric mean", "worst", "traces"]]
    rows += [[name, format_number(statistics.geometric_mean(each)), format_number(max(each)),
              str(len(each))] for name, each in ratios.items()]
    return "\n".join([f"misses on the traces, times {REDIS}",
                      *format_table(rows, left_aligned=1)]) if ratios else ""


def format_targets(outcomes: list[Outcome]) -> str:
    rows = [["scenario", "target", "measured", "verdict"]]
    rows += [[outcome.scenario.name, describe_target(outcome, target),
              format_number(outcome.measured_for(target)), outcome.verdict_on(target)]
             for outcome in outcomes for target in outcome.scenario.targets]
    return "\n".join(["lazycache's targets", *format_table(rows, left_aligned=2)])


def write_tsv(outcomes: list[Outcome], path: Path) -> None:
    def cells(*values: Optional[float]) -> list[str]:
        return ["" if value is None else f"{value:.7g}" for value in values]

    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(["scenario", "server", "figure", "median", "least", "most", "rounds",
                         "times_redis", "note"])
        for outcome in outcomes:
            for name, series in outcome.series.items():
                start = [outcome.scenario.name, name]
                if series.failure:
                    writer.writerow([*start, outcome.unit, *[""] * 5, series.failure])
                for figure in filter(series.values, outcome.figures):
                    values = series.values(figure)
                    writer.writerow([*start, figure, *cells(
                        series.median(figure), min(values), max(values), len(values),
                        outcome.ratio(name, REDIS, figure)), ""])
