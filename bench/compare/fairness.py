"""Experiments on whether one client's work, or the server's upkeep, costs the others."""
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass

from . import machine
from .clients import Connection, Pipeline
from .errors import CannotRun
from .experiment import Experiment, Sample
from .speed import Efficiency, IdleCpu
from .trial import Trial

PAUSE_SECONDS = 0.001


@dataclass(frozen=True)
class LongestWait(Experiment):
    """The load writes the data. One client then sends `commands`, while another times its own.

    They connect one after the other, so with two workers each has its own.
    """
    commands: tuple[str, ...] = ()
    bystander: tuple[str, ...] = ("SET other v", "GET other", "DEL other")
    deletes_every: int = 0  # Of the keys, just before.
    seconds_after: float = 0.5  # In rounds' lengths, for work that the commands leave to upkeep.
    unit = "longest wait ms"

    def longest_wait(self, connection: Connection, done: threading.Event) -> float:
        os.sched_setaffinity(0, [machine.LOAD_CORE])  # For this thread alone.
        pipeline, longest = Pipeline(self.bystander), 0.0
        while True:
            began = time.monotonic()
            connection.run(pipeline)
            longest = max(longest, time.monotonic() - began)
            if done.wait(PAUSE_SECONDS):
                return longest

    def prepare(self, trial: Trial) -> None:
        trial.sweep()
        if self.deletes_every:
            trial.sweep(write="DEL {key}", key_step=self.deletes_every,
                        keys=max(1, trial.keys // self.deletes_every))

    def commands_for(self, trial: Trial) -> tuple[str, ...]:
        return self.commands

    def measure(self, trial: Trial) -> Sample:
        client, done = trial.server.client, threading.Event()
        pipeline = Pipeline(self.commands_for(trial))
        with client.connect() as busy, client.connect() as other, ThreadPoolExecutor() as pool:
            waiting = pool.submit(self.longest_wait, other, done)
            try:
                began = time.monotonic()
                busy.run(pipeline)
                took = time.monotonic() - began
                time.sleep(self.seconds_after * trial.plan.seconds)
            finally:
                done.set()
            return {self.unit: 1000 * waiting.result(), "the commands' ms": 1000 * took}


@dataclass(frozen=True)
class ExpiryBacklog(Experiment):
    """The live keys are those that were written within the last TTL, at the mean rate."""
    milliseconds: int
    unit = "keys held / live"

    def measure(self, trial: Trial) -> Sample:
        with ThreadPoolExecutor() as pool:
            writing = pool.submit(trial.run, sequential=True, reads=0,
                                  write=f"SET {{key}} {{value}} PX {self.milliseconds}",
                                  seconds=2 * trial.plan.seconds)
            held = 0
            while not writing.done():
                held = max(held, trial.server.client.key_count())
                time.sleep(0.05)
            results = writing.result()
        live = results["writes"] * min(1, self.milliseconds / 1000 / results["seconds"])
        if not live:
            raise CannotRun("the round was too short for one request")
        return {self.unit: held / live, "most keys held": held,
                "requests/s": results["requests_per_second"]}


def use_every_database(trial: Trial) -> None:
    with trial.server.client.connect() as connection:
        for db in range(trial.server.settings.databases):
            connection.run(Pipeline([f"SELECT {db}", "SET lasting v"]))


class ExpiringDatabases(IdleCpu):
    """Each database has a key, and a further one expires each millisecond."""

    def prepare(self, trial: Trial) -> None:
        use_every_database(trial)

    def measure(self, trial: Trial) -> Sample:
        ttls = range(1, 100 + int(1000 * trial.plan.seconds))
        with trial.server.client.connect() as connection:
            connection.run(Pipeline([f"SET {ttl} v PX {ttl}" for ttl in ttls]))
        return super().measure(trial)


class AmongDatabases(Efficiency):
    def prepare(self, trial: Trial) -> None:
        super().prepare(trial)
        use_every_database(trial)


class WorkerBalance(Experiment):
    unit = "CPU of the idlest worker / busiest"
    higher_is_better = True

    def measure(self, trial: Trial) -> Sample:
        trial.sweep(idle_pairs=False)
        before = machine.thread_cpu_seconds(trial.server.own_pid, "worker")
        results = trial.run(seconds=3 * trial.plan.seconds)
        after = machine.thread_cpu_seconds(trial.server.own_pid, "worker")
        spent = [end - start for start, end in zip(before, after)]
        if not any(spent):
            raise CannotRun("it has no busy thread named worker")
        return {self.unit: min(spent) / max(spent), "requests/s": results["requests_per_second"]}


@dataclass(frozen=True)
class Watchers(Experiment):
    count: int
    unit = "CPU µs a request"

    def measure(self, trial: Trial) -> Sample:
        trial.server.cpu_seconds()  # A borrowed server has none to tell.
        with ExitStack() as watchers:
            for _ in range(trial.plan.scaled(self.count)):
                connection = watchers.enter_context(trial.server.client.connect())
                connection.run(Pipeline(["WATCH watched"]))
            results = trial.run()
        return {self.unit: 1e6 * results["server_cpu_seconds"] / max(1, results["requests"])}
