"""Experiments on what a server gets out of its memory."""
import gzip
import shutil
import tempfile
import time
from dataclasses import dataclass
from typing import Optional

from .errors import CannotRun
from .experiment import Experiment, Sample
from .peers import MEGABYTE
from .trial import Plan, Trial

FULLNESS = "least full %"


class BytesPerKey(Experiment):
    """The growth of the whole process, as the kernel counts it."""
    unit = "bytes a key"

    def measure(self, trial: Trial) -> Sample:
        trial.server.client.key_count()  # Once it answers, it has finished starting.
        before = trial.server.resident_bytes()
        trial.sweep()
        time.sleep(trial.plan.seconds)  # For a resize to end.
        if (held := trial.server.client.key_count()) != trial.keys:
            raise CannotRun(f"kept {held} of {trial.keys} keys")
        return {self.unit: (trial.server.resident_bytes() - before) / trial.keys}


@dataclass(frozen=True)
class ShiftingSizes(Experiment):
    """Writes twice the limit at each size, while reading a scattered tenth of the first keys.

    Those survive, and pin the allocator's slabs of their size.
    """
    sizes: tuple[int, ...]
    steps: int = 8  # The survivors are read after each.
    unit = "peak growth / limit"

    def measure(self, trial: Trial) -> Sample:
        server = trial.server
        limit = server.settings.megabytes * MEGABYTE
        server.client.key_count()  # Once it answers, it has finished starting.
        before = server.resident_bytes()
        written = first_keys = 0
        fullness = []
        for size in self.sizes:
            count = 2 * limit // size // self.steps
            first_keys = first_keys or count * self.steps
            for _ in range(self.steps):
                trial.sweep(first_key=written, keys=count, value_size=size)
                written += count
                trial.sweep(reads=1, multiget=True, key_step=10,
                            keys=min(written, first_keys) // 10)
            fullness.append(server.client.used_memory() / limit)
        return {self.unit: (server.resident_bytes(peak=True) - before) / limit,
                FULLNESS: 100 * min(fullness)}


@dataclass(frozen=True)
class TraceMisses(Experiment):
    """Replays a trace as an application would: a read, and a write after a miss."""
    file: str
    unit = "miss ratio"

    def lacks(self, plan: Plan) -> Optional[str]:
        if plan.traces and (plan.traces / self.file).is_file():
            return None
        return f"needs TRACES, a folder with {self.file}"

    def measure(self, trial: Trial) -> Sample:
        assert trial.plan.traces
        with tempfile.NamedTemporaryFile() as text:
            with gzip.open(trial.plan.traces / self.file) as packed:
                shutil.copyfileobj(packed, text)
            text.flush()
            results = trial.run_to_end(trace=text.name)
        if not results["reads"]:
            raise CannotRun(f"{self.file} is empty")
        return {self.unit: results["misses"] / results["reads"],
                "keys held": trial.server.client.key_count(), "seconds": results["seconds"]}
