"""Experiments that leave a server much work of its own, and time what clients see of it."""
import time
from dataclasses import dataclass
from typing import ContextManager

from . import corpora
from .clients import RespClient
from .errors import CannotRun
from .experiment import Experiment, Sample
from .fairness import LongestWait
from .latency import LEAD_SECONDS
from .peers import MEGABYTE, Settings
from .servers import Server, started
from .snapshots import await_keys, snapshot_of
from .trial import Trial


class PostponedDeadline(LongestWait):
    """The wait is timed across a deadline that every key had, and none has any longer."""

    def prepare(self, trial: Trial) -> None:
        # Each of the two further sweeps takes about as long as this one.
        deadline = 3 * trial.sweep()["seconds"] + 4 * LEAD_SECONDS + time.time()
        for when in (deadline, deadline + 3600):
            trial.sweep(write=f"PEXPIREAT {{key}} {int(when * 1000)}")
        spare = deadline - LEAD_SECONDS - time.time()
        if spare < 0:
            raise CannotRun("setting the deadlines took too long")
        time.sleep(spare)

    def measure(self, trial: Trial) -> Sample:
        return {self.unit: super().measure(trial)[self.unit]}


class LoweredLimit(LongestWait):
    def commands_for(self, trial: Trial) -> tuple[str, ...]:
        return (f"CONFIG SET maxmemory {trial.server.settings.megabytes * MEGABYTE * 2 // 3}",)

    def measure(self, trial: Trial) -> Sample:
        # A short wait is easy for a server that leaves the work for later.
        return {**super().measure(trial),
                "used MB after": trial.server.client.used_memory() / MEGABYTE,
                "resident MB after": trial.server.resident_bytes() / MEGABYTE}


@dataclass(frozen=True)
class BesideSortedSets(LongestWait):
    """The load fills the cache, and the sorted sets `a` and `b` then push some of it out."""
    members: int = 500_000

    def prepare(self, trial: Trial) -> None:
        super().prepare(trial)
        members = trial.plan.scaled(self.members)
        trial.sweep(keys=members, write="ZADD a 1 {key} ; ZADD b 1 {key}")
        for key in "ab":
            if int(RespClient(trial.server.port).call("ZCARD", key)) != members:
                raise CannotRun("a sorted set was evicted")


class LoadOverLimit(Experiment):
    """Times a server from its launch on a snapshot that a server with no limit saved."""
    unit = "seconds to load"
    reuses_server = True

    def start_partner(self, trial: Trial) -> ContextManager[Server]:
        return started(trial.server.twin, Settings(), 0)

    def prepare(self, trial: Trial) -> None:
        trial.on_partner().sweep()
        RespClient(trial.own_partner.port).call("SAVE")

    def measure(self, trial: Trial) -> Sample:
        began = time.monotonic()
        with started(trial.server.twin, trial.server.settings, 0,
                     snapshot_of(trial.own_partner)) as loader:
            keys = await_keys(loader)
            return {self.unit: time.monotonic() - began, "keys held": keys,
                    "CPU seconds": loader.cpu_seconds()}


@dataclass(frozen=True)
class TurnedHot(Experiment):
    """A value lies in a full cache until it has been compressed, and is then all that is read."""
    size: int
    unit = "CPU µs a request"

    def prepare(self, trial: Trial) -> None:
        client = RespClient(trial.server.port)
        text = corpora.path_of(corpora.JSON).read_text()[:self.size]
        trial.sweep()
        client.call("SET", "hot", text)
        client.call("GET", "hot")  # A key with no hit may be left as it is, to be evicted.
        # The writes that follow move it through the compressor's queue, and keep the cache full.
        step = max(1, trial.keys // 100)
        for first_key in range(trial.keys, 2 * trial.keys, step):
            trial.sweep(first_key=first_key, keys=step)
            if not (usage := client.call("MEMORY", "USAGE", "hot")).isdecimal():
                raise CannotRun("the value was evicted")
            if not trial.server.settings.compression or int(usage) < len(text):
                trial.sweep(first_key=2 * trial.keys, keys=step)
                return
        raise CannotRun("the value was never compressed")

    def measure(self, trial: Trial) -> Sample:
        reading = Trial(trial.plan, trial.server, {"connections": 4, "reads": 1, "read": "GET hot"})
        results = reading.run(warmup=trial.plan.seconds)
        if results["misses"] or not results["requests"]:
            raise CannotRun("the value was evicted, or the round was too short")
        return {self.unit: 1e6 * results["server_cpu_seconds"] / results["requests"],
                "expansions": trial.server.client.statistic("compression_expansions")}
