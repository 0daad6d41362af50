"""Experiments on the slowest replies while a server does heavy work of its own.

Requests leave at a fixed rate and are timed from when they were due, so a pause counts against
every request that it delays.
"""
import time
from concurrent.futures import ThreadPoolExecutor

from .errors import CannotRun
from .experiment import Experiment, Sample
from .trial import Trial

# A light load of reads, on keys that are apart from those being removed.
PROBE_KEYS = 1000
PROBE_RATE = 20_000
# How long the probe runs before the event.
LEAD_SECONDS = 0.25


class Latency(Experiment):
    unit = "p99.9 µs"

    def sample_of(self, results: dict[str, float]) -> Sample:
        return {self.unit: results["p999_us"], "p50 µs": results["p50_us"],
                "p99 µs": results["p99_us"], "max µs": results["max_us"]}

    def probe(self, trial: Trial) -> Sample:
        return self.sample_of(trial.run(first_key=trial.keys, keys=PROBE_KEYS, reads=1,
                                        rate=PROBE_RATE,
                                        seconds=LEAD_SECONDS + 2 * trial.plan.seconds))


class TableGrowth(Latency):
    def measure(self, trial: Trial) -> Sample:
        return self.sample_of(trial.run_to_end(sequential=True, reads=0))


class MassExpiry(Latency):
    """Every key expires in the same millisecond."""

    def measure(self, trial: Trial) -> Sample:
        trial.sweep(first_key=trial.keys, keys=PROBE_KEYS)
        # Setting the expiries takes about as long as writing the keys did.
        expiry = 2 * trial.sweep()["seconds"] + 2 * LEAD_SECONDS + time.time()
        trial.sweep(write=f"PEXPIREAT {{key}} {int(expiry * 1000)}")
        spare = expiry - LEAD_SECONDS - time.time()
        if spare < 0:
            raise CannotRun("setting the expiries took too long")
        time.sleep(spare)
        sample = self.probe(trial)
        # Low latency is easy for a server that leaves the work for later.
        left = trial.server.client.key_count() - PROBE_KEYS
        return {**sample, "reclaimed %": 100 * (1 - left / trial.keys)}


class AsyncFlush(Latency):
    def measure(self, trial: Trial) -> Sample:
        trial.sweep()
        with ThreadPoolExecutor() as pool:
            probing = pool.submit(self.probe, trial)
            time.sleep(LEAD_SECONDS)
            trial.server.client.flush(in_background=True)
            return probing.result()
