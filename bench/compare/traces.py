"""Experiments that replay real traces. The simulator reads them, so any of its formats will do."""
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, Optional

from .experiment import Experiment, Sample
from .peers import FEWEST_MEGABYTES, MEGABYTE, REDIS
from .trial import Plan, Trial, Value, failure_of

GROUP = "traces"
CACHED_SHARE = 0.1  # Of the bytes of a trace's distinct keys.
LARGEST_MULTIPLIER = 4096  # Larger values would only make the replay slow.
LARGEST_MULTIPLIED = 512 * 1024  # So that every server takes it.
# The clock of Redis's LRU ticks in seconds, so a quick replay would make it miss more.
REDIS_LRU_SECONDS = 8


def files_in(folder: Optional[Path]) -> dict[str, Path]:
    """By name: the file's, in lower case and up to its first dot."""
    paths = sorted(path for path in folder.glob("[!.]*") if path.is_file()) if folder else []
    return dict(sorted({path.name.partition(".")[0].lower(): path for path in paths}.items()))


def requests_in(path: Path, plan: Plan) -> Iterator[tuple[str, Optional[int]]]:
    """Each one's key, and its size if the trace has sizes."""
    with tempfile.TemporaryFile("w+") as text:
        run = subprocess.run([plan.build / "lazycache-sim", "--convert", path], stdout=text,
                             stderr=subprocess.PIPE, text=True, errors="replace")
        if run.returncode:
            raise failure_of(run)
        text.seek(0)
        for key, *size in map(str.split, text):
            yield key, int(size[0]) if size else None


def fit(path: Path, plan: Plan) -> tuple[int, int]:
    """The megabytes that hold the cached share, and the multiplier of the sizes.

    Sizes stay as they are unless the share would be too small for a server. With no sizes, each
    key counts as one byte, and the multiplier is the size of every value.
    """
    cached = CACHED_SHARE * sum(size or 1 for size in dict(requests_in(path, plan)).values())
    multiplier = min(max(1, round(FEWEST_MEGABYTES * MEGABYTE / cached)), LARGEST_MULTIPLIER)
    return max(FEWEST_MEGABYTES, round(cached * multiplier / MEGABYTE)), multiplier


def multiplied(size: int, multiplier: int) -> int:
    return max(size, min(size * multiplier, LARGEST_MULTIPLIED))


@dataclass(frozen=True)
class TraceMisses(Experiment):
    """Replays a trace as an application would: a read, and a write after a miss."""
    name: str
    multiplier: int = 0  # From fit(). With none, values have the load's size.
    unit = "miss ratio"

    def lacks(self, plan: Plan) -> Optional[str]:
        if self.name in files_in(plan.traces):
            return None
        return f"needs TRACES, a folder with a trace named {self.name}"

    def path(self, plan: Plan) -> Path:
        return files_in(plan.traces)[self.name]

    def pace(self, trial: Trial, reads: int) -> dict[str, Value]:
        is_redis_lru = (trial.server.kind == REDIS
                        and trial.server.settings.maxmemory_policy == "allkeys-lru")
        if "rate" in trial.load or not is_redis_lru:
            return {}
        # The rate counts the writes too, which follow about half of the reads.
        return {"rate": 1 + int(1.5 * reads / (REDIS_LRU_SECONDS * trial.plan.seconds))}

    def measure(self, trial: Trial) -> Sample:
        server = trial.server
        server.client.key_count()  # Once it answers, it has finished starting.
        before = server.resident_bytes()
        with tempfile.NamedTemporaryFile("w") as text:
            reads = 0
            for key, size in requests_in(self.path(trial.plan), trial.plan):
                text.write(f"{key} {multiplied(size or 1, self.multiplier)}\n" if self.multiplier
                           else f"{key}\n")
                reads += 1
            text.flush()
            reads = trial.plan.scaled(reads)
            results = trial.run_to_end(trace=text.name, requests=reads, **self.pace(trial, reads))
        return {self.unit: results["misses"] / results["reads"],
                "keys held": server.client.key_count(),
                "resident growth MB": (server.resident_bytes() - before) / MEGABYTE,
                "seconds": results["seconds"]}
