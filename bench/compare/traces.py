"""Experiments that replay real traces. The simulator reads them, so any of its formats will do."""
import atexit
import functools
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, Optional

from . import sizes
from .experiment import PEAK_RESIDENT, Experiment, Sample
from .peers import MEGABYTE, REDIS
from .trial import Plan, Trial, Value, failure_of

GROUP = "traces"
LIMIT = "maxmemory MB"
# The clock of Redis's LRU ticks in seconds, so a quick replay would make it miss more.
REDIS_LRU_SECONDS = 16
# A server's client buffers count against its limit, so the values in flight must be few.
BATCH_BYTES = 256 * 1024
LONGEST_BATCH = 16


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


@dataclass(frozen=True)
class Replay:
    """A trace as a file for lazycache-load, which lasts until the program ends."""
    path: str
    reads: int
    pipeline: int
    megabytes: int  # Of the cache that suits it.
    sizes: str  # Where they come from, in words.


@functools.cache
def replay_of(name: str, plan: Plan) -> Replay:
    source = files_in(plan.traces)[name]
    sizing = sizes.fit(dict(requests_in(source, plan)))
    reads = 0
    with tempfile.NamedTemporaryFile("w", delete=False) as text:
        atexit.register(Path(text.name).unlink)
        for key, size in requests_in(source, plan):
            text.write(f"{key} {sizing.of(key, size)}\n")
            reads += 1
    if sizing.invented or name in plan.invented:
        origin = "invented sizes"
    else:
        origin = "own sizes" + f" × {sizing.multiplier:,.1f}" * (sizing.multiplier != 1)
    pipeline = max(1, min(int(BATCH_BYTES / sizing.mean), LONGEST_BATCH))
    return Replay(text.name, reads, pipeline, sizing.megabytes, origin)


@dataclass(frozen=True)
class TraceMisses(Experiment):
    """Replays a trace as an application would: a read, and a write after a miss.

    If the load has `values`, they take the place of the sizes.
    """
    name: str
    sizes: str = ""  # The replay's, for a label.
    unit = "miss ratio"
    in_equal_memory = True

    def lacks(self, plan: Plan) -> Optional[str]:
        if self.name in files_in(plan.traces):
            return None
        return f"needs TRACES, a folder with a trace named {self.name}"

    def prepare(self, trial: Trial) -> None:
        trial.server.resident_bytes()  # A borrowed server has none to tell.
        replay_of(self.name, trial.plan)  # Once, before the contenders all ask for it.

    def pace(self, trial: Trial, reads: int) -> dict[str, Value]:
        if trial.server.kind != REDIS or trial.server.settings.maxmemory_policy != "allkeys-lru":
            return {}
        # The rate counts the writes too, which follow about half of the reads.
        return {"rate": 1 + int(1.5 * reads / (REDIS_LRU_SECONDS * trial.plan.seconds)),
                "no_spin": True}

    def measure(self, trial: Trial) -> Sample:
        server, replay = trial.server, replay_of(self.name, trial.plan)
        server.client.key_count()  # Once it answers, it has finished starting.
        before = server.resident_bytes()
        reads = trial.plan.scaled(replay.reads)
        results = trial.run_to_end(
            trace=replay.path, requests=reads, pipeline=replay.pipeline, **self.pace(trial, reads))
        return {self.unit: results["misses"] / results["reads"],
                # Nearly all are values that missed. Keeping small ones saves misses, not bytes.
                "MB received": server.client.bytes_received() / MEGABYTE,
                "keys held": server.client.key_count(),
                LIMIT: server.settings.megabytes,
                PEAK_RESIDENT: server.resident_bytes(peak=True) / MEGABYTE,
                "resident growth MB": (server.resident_bytes() - before) / MEGABYTE,
                "writes refused": results["errors"], "seconds": results["seconds"]}
