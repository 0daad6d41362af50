"""Experiments on throughput and CPU time."""
import time
from dataclasses import dataclass
from typing import Optional

from . import machine
from .errors import CannotRun
from .experiment import Experiment, Sample
from .trial import Trial

RATE = "requests/s"
PER_CPU_SECOND = "per CPU-second"
WARMUP_SHARE = 0.25


def speed_sample(requests: float, seconds: float, server_cpu: Optional[float],
                 load_cpu: float) -> Sample:
    if not requests:
        raise CannotRun("the round was too short for one request")
    sample = {RATE: requests / seconds}
    if server_cpu:
        sample[PER_CPU_SECOND] = requests / server_cpu
        sample["server CPU %"] = 100 * server_cpu / seconds
    sample["load CPU %"] = 100 * load_cpu / seconds
    return sample


@dataclass(frozen=True)
class Throughput(Experiment):
    """As many requests as the server can answer, after its keys have been written."""
    filled: float = 1  # The share of the keys to write first.
    unit = RATE
    higher_is_better = True
    reuses_server = True

    def prepare(self, trial: Trial) -> None:
        trial.sweep(keys=max(1, int(trial.keys * self.filled)))

    def measure(self, trial: Trial) -> Sample:
        results = trial.run(warmup=WARMUP_SHARE * trial.plan.seconds)
        sample = speed_sample(results["requests"], results["seconds"],
                              results.get("server_cpu_seconds"), results["cpu_seconds"])
        if results["reads"]:
            sample["hits %"] = 100 * results["hits"] / (results["hits"] + results["misses"])
        return sample


class Efficiency(Throughput):
    """Requests for each second of server CPU time, which holds even if the load is the limit."""
    unit = PER_CPU_SECOND

    def prepare(self, trial: Trial) -> None:
        trial.server.cpu_seconds()  # A borrowed server has none to tell.
        super().prepare(trial)


@dataclass(frozen=True)
class RedisBenchmark(Experiment):
    """One of redis-benchmark's tests. It counts requests, so a round's length is approximate."""
    arguments: str
    filled_by: str = ""  # The test that gives this one something to read or pop.
    usual_rate: int = 500_000
    unit = RATE
    higher_is_better = True
    reuses_server = True

    def measure(self, trial: Trial) -> Sample:
        requests = max(10_000, int(self.usual_rate * trial.plan.seconds))
        trial.server.client.flush()
        if self.filled_by:
            trial.redis_benchmark(requests, "-t", self.filled_by)
        server_before = trial.server.cpu_seconds() if trial.server.pid else 0
        load_before = machine.children_cpu_seconds()
        rate = trial.redis_benchmark(requests, *self.arguments.split())
        server_cpu = trial.server.cpu_seconds() - server_before if trial.server.pid else None
        return speed_sample(requests, requests / rate, server_cpu,
                            machine.children_cpu_seconds() - load_before)


class IdleCpu(Experiment):
    unit = "% of a core"
    reuses_server = True

    def prepare(self, trial: Trial) -> None:
        trial.sweep()
        time.sleep(trial.plan.seconds)

    def measure(self, trial: Trial) -> Sample:
        before = trial.server.cpu_seconds()
        time.sleep(trial.plan.seconds)
        return {self.unit: 100 * (trial.server.cpu_seconds() - before) / trial.plan.seconds}
