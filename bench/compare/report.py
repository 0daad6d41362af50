"""Outcomes as text and as TSV."""
import csv
import statistics
from pathlib import Path
from typing import Optional

from .outcome import Outcome
from .peers import REDIS, RIVALS, VALKEY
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
    unit = target.figure or outcome.unit
    if target.times:
        unit = f"times {outcome.label(outcome.base_of(target))}" + f", {unit}" * bool(target.figure)
    return f"{' and '.join(bounds)} {unit}"


def rivals_in(outcome: Outcome) -> list[str]:
    """Redis has its column whether or not it ran."""
    return [name for name in RIVALS if name == REDIS or name in outcome.series]


def measured_rows(outcome: Outcome) -> list[list[str]]:
    others = [figure for figure in outcome.figures if figure != outcome.unit]
    rivals = rivals_in(outcome)
    bases = [variant.label for variant in outcome.scenario.variants if variant.is_base]
    rows = [["", outcome.unit, "range",
             *(f"times {base}" for base in [*map(outcome.label, rivals), *bases]), *others]]
    for name, series in outcome.series.items():
        if values := series.values(outcome.unit):
            spread = f"{format_number(min(values))} to {format_number(max(values))}"
            rows.append([outcome.label(name), format_number(series.median(outcome.unit)),
                         spread if len(values) > 1 else "-",
                         *(format_number(outcome.ratio(name, rival, outcome.unit))
                           for rival in rivals),
                         *(format_number(outcome.ratio(name, f"{name}, {base}", outcome.unit))
                           for base in bases),
                         *(format_number(series.median(figure)) for figure in others)])
    return rows if len(rows) > 1 else []


def format_outcome(outcome: Outcome) -> str:
    lines = [f"{outcome.scenario.name}: {outcome.scenario.title}"]
    if outcome.skipped:
        lines.append(f"  skipped: {outcome.skipped}")
    lines += format_table(measured_rows(outcome), left_aligned=1)
    for name, series in outcome.series.items():
        lines += [f"  {outcome.label(name)} cannot run it: {series.failure}"] * bool(series.failure)
        lines += [f"  {outcome.label(name)} {series.caveat}"] * bool(series.caveat)
    return "\n".join(lines)


def format_means_against(rival: str, outcomes: list[Outcome]) -> str:
    ratios: dict[str, list[float]] = {}
    for outcome in outcomes:
        for name in outcome.series:
            if ratio := outcome.ratio(name, rival, outcome.unit):
                ratios.setdefault(outcome.label(name), []).append(ratio)
    rows = [["", "geometric mean", "worst", "traces"]]
    rows += [[name, format_number(statistics.geometric_mean(each)), format_number(max(each)),
              str(len(each))] for name, each in ratios.items()]
    return "\n".join([f"misses on the traces, times {outcomes[0].label(rival)}",
                      *format_table(rows, left_aligned=1)]) if ratios else ""


def format_trace_means(outcomes: list[Outcome]) -> str:
    traces = [outcome for outcome in outcomes if outcome.trace]
    return "\n\n".join(filter(None, (format_means_against(rival, traces) for rival in RIVALS)))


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
                         "times_redis", "note", "times_valkey", "version"])
        for outcome in outcomes:
            for name, series in outcome.series.items():
                start, version = [outcome.scenario.name, name], outcome.version(name)
                if series.failure:
                    writer.writerow([*start, outcome.unit, *[""] * 5, series.failure, "", version])
                for figure in filter(series.values, outcome.figures):
                    values = series.values(figure)
                    writer.writerow([*start, figure, *cells(
                        series.median(figure), min(values), max(values), len(values),
                        outcome.ratio(name, REDIS, figure)), series.caveat,
                        *cells(outcome.ratio(name, VALKEY, figure)), version])
