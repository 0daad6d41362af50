"""Runs the simulator, and reads and summarizes its rows."""
import argparse
import csv
import shlex
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import quantiles

Row = dict[str, str]
Measure = Callable[[Row], float | None]


def common_options(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--sim", default="build/lazycache-sim", help="with any options")
    parser.add_argument("--out", type=Path, default=Path("build/study"))
    return parser


def run_to_table(command: str, arguments: Sequence[str], table: Path) -> None:
    """The program explains its own failures, and shows its own progress."""
    table.parent.mkdir(parents=True, exist_ok=True)
    with table.open("w") as output:
        status = subprocess.call([*shlex.split(command), "--format", "tsv", *arguments],
                                 stdout=output)
    if status != 0:
        sys.exit(1)


def read_table(table: Path) -> list[Row]:
    with table.open() as lines:
        return list(csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE))


def column(name: str) -> Measure:
    return lambda row: None if row[name] == "-" else float(row[name])


class Results:
    """A case is one trace at one capacity. Figures are quartiles over the cases."""

    def __init__(self, rows: list[Row]) -> None:
        self.by_policy: dict[str, dict[tuple[str, str], Row]] = {}
        for row in rows:
            self.by_policy.setdefault(row["policy"], {})[row["trace"], row["capacity"]] = row

    def count(self, policy: str, like: Row, name: str) -> int:
        return int(self.by_policy[policy][like["trace"], like["capacity"]][name])

    def relative(self, name: str, baseline: str) -> Measure:
        def measure(row: Row) -> float | None:
            base = self.count(baseline, row, name)
            return int(row[name]) / base if base else None
        return measure

    def efficiency(self, unpromoted: str) -> Measure:
        def measure(row: Row) -> float | None:
            saved = self.count(unpromoted, row, "misses") - int(row["misses"])
            return saved / int(row["promotions"]) if int(row["promotions"]) else None
        return measure

    def quartiles(self, policy: str, measure: Measure) -> list[float]:
        measured = map(measure, self.by_policy[policy].values())
        values = [value for value in measured if value is not None]
        if len(values) < 2:
            return (values or [float("nan")]) * 3
        return quantiles(values, method="inclusive")

    def median(self, policy: str, measure: Measure) -> float:
        return self.quartiles(policy, measure)[1]
