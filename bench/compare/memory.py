"""Experiments on what a server gets out of its memory."""
import os
import signal
import time
from contextlib import suppress
from dataclasses import dataclass, replace

from . import machine
from .clients import Pipeline, RespClient
from .errors import CannotRun
from .experiment import Experiment, Sample
from .peers import MEGABYTE
from .trial import Trial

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


class KeysHeld(Experiment):
    """Writes each key once, at full speed. They are more than can fit."""
    unit = "keys held"
    higher_is_better = True

    def measure(self, trial: Trial) -> Sample:
        server = trial.server
        server.client.key_count()  # Once it answers, it has finished starting.
        before = server.resident_bytes()
        trial.sweep()
        return {self.unit: server.client.key_count(),
                "resident growth MB": (server.resident_bytes() - before) / MEGABYTE}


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
        # Redis 8.8 refuses some writes here. They are reported, since they spare it memory.
        trial = replace(trial, refusable=1)
        written = first_keys = 0
        refused = 0.0
        fullness = []
        for size in self.sizes:
            count = 2 * limit // size // self.steps
            first_keys = first_keys or count * self.steps
            for _ in range(self.steps):
                refused += trial.sweep(first_key=written, keys=count, value_size=size)["errors"]
                written += count
                trial.sweep(reads=1, multiget=True, key_step=10,
                            keys=min(written, first_keys) // 10)
            fullness.append(server.client.used_memory() / limit)
        return {self.unit: (server.resident_bytes(peak=True) - before) / limit,
                FULLNESS: 100 * min(fullness), "writes refused": refused}


@dataclass(frozen=True)
class PipelinePeak(Experiment):
    """The load writes the data, and then one client sends these commands at once."""
    commands: tuple[str, ...]
    unit = ShiftingSizes.unit

    def measure(self, trial: Trial) -> Sample:
        server = trial.server
        server.client.key_count()  # Once it answers, it has finished starting.
        before = server.resident_bytes()
        trial.sweep()
        with server.client.connect() as connection:
            connection.run(Pipeline(self.commands))
        limit = server.settings.megabytes * MEGABYTE
        return {self.unit: (server.resident_bytes(peak=True) - before) / limit}


class CopiedDuringSave(Experiment):
    """The saving process is held still under the load, so that a slow save is not punished."""
    unit = "% of the data copied"

    def measure(self, trial: Trial) -> Sample:
        server = trial.server
        server.client.key_count()  # Once it answers, it has finished starting.
        empty = server.resident_bytes()
        trial.sweep()
        time.sleep(trial.plan.seconds)
        data = server.resident_bytes() - empty
        RespClient(server.port).call("BGSAVE")
        if not (children := machine.children_of(server.own_pid)):
            raise CannotRun("the save was over too soon")
        saver = children[0]
        try:
            with suppress(ProcessLookupError):
                os.kill(saver, signal.SIGSTOP)
            # Once the server has copied a page, the saver is the only one with the original.
            before = machine.memory_bytes(saver, "Private_Dirty", "smaps_rollup")
            trial.run(seconds=2 * trial.plan.seconds)
            copied = machine.memory_bytes(saver, "Private_Dirty", "smaps_rollup") - before
        finally:
            if saver in machine.children_of(server.own_pid):
                os.kill(saver, signal.SIGKILL)
        return {self.unit: 100 * copied / data}
