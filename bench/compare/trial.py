"""What an experiment has to work with: a server, a load, and the programs that generate it."""
import csv
import json
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Mapping, Optional, Union

from . import corpora, machine
from .errors import CannotRun
from .peers import LAZYCACHE, MEMCACHED
from .servers import Server

Value = Union[bool, float, str]
# Options of lazycache-load, with underscores for its dashes. `values` names a corpus.
Load = Mapping[str, Value]

LONGEST_RUN = 300
# A full Redis now and then refuses a write although it could evict. An application would carry on.
REFUSED_SHARE = 0.001
FILL_BATCH_BYTES = 16 * 1024
DEFAULT_LOAD: Load = {"connections": 50, "keys": 1_000_000, "key_size": 16, "value_size": 100}


@dataclass(frozen=True)
class Plan:
    build: Path
    rounds: int
    seconds: float
    scale: float
    traces: Optional[Path]
    invented: tuple[str, ...]  # The traces whose files hold sizes that were not recorded.

    def scaled(self, count: float) -> int:
        return max(1, round(count * self.scale))


def run_load(command: list[str], cores: Optional[list[int]]) -> "subprocess.CompletedProcess[str]":
    try:
        return subprocess.run(machine.pinned(cores or [machine.LOAD_CORE], command),
                              capture_output=True, text=True, errors="replace",
                              timeout=2 * LONGEST_RUN)
    except subprocess.TimeoutExpired as error:
        raise CannotRun(f"{command[0]} did not finish") from error


def failure_of(run: "subprocess.CompletedProcess[str]") -> CannotRun:
    said = run.stderr.strip().splitlines()
    return CannotRun(said[-1] if said else f"the load ended with status {run.returncode}")


@dataclass(frozen=True)
class Trial:
    plan: Plan
    server: Server
    load: Load
    partner: Optional[Server] = None
    refusable: float = REFUSED_SHARE
    cores: Optional[list[int]] = None  # The load's, if it need not keep to one.

    @property
    def own_partner(self) -> Server:
        assert self.partner
        return self.partner

    @property
    def keys(self) -> int:
        return int(self.load["keys"])

    def on_partner(self) -> "Trial":
        return replace(self, server=self.own_partner)

    def run(self, **changes: Value) -> dict[str, float]:
        """Returns lazycache-load's figures. A run with errors has none, but see REFUSED_SHARE."""
        options = {"host": machine.HOST, "port": self.server.port, "seconds": self.plan.seconds,
                   "memcached": self.server.kind == MEMCACHED, **self.load, **changes}
        if self.server.pid:
            options["server_pid"] = self.server.pid
        if "values" in options:
            options["values"] = str(corpora.path_of(str(options["values"])))
        command = [str(self.plan.build / "lazycache-load")]
        for name, value in options.items():
            flag = "--" + name.replace("_", "-")
            command += [flag] * value if isinstance(value, bool) else [flag, str(value)]

        run = run_load(command, self.cores)
        if not run.stdout:
            raise failure_of(run)
        results = json.loads(run.stdout)
        may_refuse = self.server.settings.megabytes and self.server.kind != LAZYCACHE
        if results["errors"] > (self.refusable * results["writes"] if may_refuse else 0):
            raise CannotRun(results["first_error"])
        return {name: value for name, value in results.items() if not isinstance(value, str)}

    def run_to_end(self, **changes: Value) -> dict[str, float]:
        results = self.run(seconds=LONGEST_RUN, **changes)
        if not results["complete"]:
            raise CannotRun(f"did not finish in {LONGEST_RUN} seconds")
        return results

    def sweep(self, **changes: Value) -> dict[str, float]:
        """Writes each key once, in batches too small to swell the server's client buffers."""
        size = int(changes.get("value_size", self.load["value_size"]))
        load: Load = {"sequential": True, "zipf": 0, "reads": 0, "connections": 4,
                      "pipeline": 1 + FILL_BATCH_BYTES // (size + 64), **changes}
        return self.run_to_end(**load)

    def redis_benchmark(self, requests: int, *arguments: str) -> float:
        """Returns the requests a second."""
        run = run_load([
            "redis-benchmark", "-h", machine.HOST, "-p", str(self.server.port), "--csv",
            "-n", str(requests), "-r", str(self.keys), "-c", str(self.load["connections"]),
            "-P", str(self.load["pipeline"]), *arguments], self.cores)
        rows = list(csv.DictReader(run.stdout.splitlines()))
        if run.returncode or not rows:
            raise failure_of(run)
        return float(rows[-1]["rps"])
