"""What a scenario measured, and what follows from it."""
import statistics
from dataclasses import dataclass, field
from typing import Optional

from . import traces
from .experiment import Sample
from .peers import LAZYCACHE, RIVALS
from .scenario import BEST_RIVAL, Scenario, Target


@dataclass
class Series:
    """One contender's rounds. After a failure it has none: a partial figure would mislead."""
    samples: list[Sample] = field(default_factory=list)
    failure: str = ""
    caveat: str = ""  # What a reader of its figures must know.

    def values(self, figure: str) -> list[float]:
        return [sample[figure] for sample in self.samples if figure in sample]

    def median(self, figure: str) -> Optional[float]:
        values = self.values(figure)
        return statistics.median(values) if values else None


@dataclass(frozen=True)
class Outcome:
    scenario: Scenario
    series: dict[str, Series]
    skipped: str = ""
    versions: dict[str, str] = field(default_factory=dict)  # By the peer's name.

    def version(self, name: str) -> str:
        return self.versions.get(name.partition(", ")[0], "")

    def label(self, name: str) -> str:
        """A contender's name, with its peer's version."""
        peer, comma, variant = name.partition(", ")
        return f"{peer} {self.version(name)}".rstrip() + comma + variant

    @property
    def unit(self) -> str:
        return self.scenario.experiment.unit

    @property
    def trace(self) -> str:
        """Its name, if this is one of the replays of every trace."""
        group, _, name = self.scenario.name.partition("/")
        return name if group == traces.GROUP else ""

    @property
    def figures(self) -> list[str]:
        return list(dict.fromkeys(figure for series in self.series.values()
                                  for sample in series.samples for figure in sample))

    def median(self, name: str, figure: str) -> Optional[float]:
        return self.series.get(name, Series()).median(figure)

    def ratio(self, name: str, base: str, figure: str) -> Optional[float]:
        value, base_value = self.median(name, figure), self.median(base, figure)
        return value / base_value if value is not None and base_value else None

    def base_of(self, target: Target) -> str:
        """The better rival is the one against which the target is harder to meet."""
        if target.times != BEST_RIVAL:
            return target.times
        medians = {name: median for name in RIVALS
                   if (median := self.median(name, target.figure or self.unit)) is not None}
        best = min if target.at_least is None else max
        return best(medians, key=medians.__getitem__, default=BEST_RIVAL)

    def measured_for(self, target: Target) -> Optional[float]:
        figure = target.figure or self.unit
        if target.times:
            return self.ratio(LAZYCACHE, self.base_of(target), figure)
        return self.median(LAZYCACHE, figure)

    def verdict_on(self, target: Target) -> str:
        value = self.measured_for(target)
        if value is None:
            return "not measured"
        return "met" if target.is_met_by(value) else "missed"
