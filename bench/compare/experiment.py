"""One way of measuring a server. speed.py, memory.py and their like hold the kinds."""
from abc import ABC, abstractmethod
from contextlib import nullcontext
from typing import ClassVar, ContextManager, Optional

from .servers import Server
from .trial import Plan, Trial

# Figures by their units. The experiment's own unit is the main one.
Sample = dict[str, float]
PEAK_RESIDENT = "peak resident MB"


class Experiment(ABC):
    unit: ClassVar[str]
    higher_is_better: ClassVar[bool] = False
    # Whether one server, prepared once, can serve all the rounds.
    reuses_server: ClassVar[bool] = False
    # Whether it counts what servers make of equal memory. No figure is then a timing, so they run
    # side by side, and each sample must have the figure PEAK_RESIDENT.
    in_equal_memory: ClassVar[bool] = False

    def lacks(self, plan: Plan) -> Optional[str]:
        """Why it cannot run on any server."""
        return None

    def start_partner(self, trial: Trial) -> ContextManager[Optional[Server]]:
        """A second server, which runs for as long as the first."""
        return nullcontext()

    def prepare(self, trial: Trial) -> None:
        """Called once for each server."""

    @abstractmethod
    def measure(self, trial: Trial) -> Sample:
        ...
