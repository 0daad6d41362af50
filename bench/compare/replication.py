"""Experiments on a primary and its replica. The one not measured runs on the load's core."""
import os
import signal
import time
from contextlib import contextmanager
from typing import ContextManager, Iterator

from . import machine
from .clients import RespClient
from .errors import CannotRun
from .experiment import Experiment, Sample
from .peers import LAZYCACHE, MEGABYTE, Peer, Settings, parse_peer
from .servers import Server, started
from .speed import PER_CPU_SECOND, WARMUP_SHARE, speed_sample
from .trial import LONGEST_RUN, Trial

POLL_SECONDS = 0.005
FULL_SYNCS = "full syncs"
BACKLOG_WRITES = 1_000_000  # For each second of a round.


def on_load_core(peer: Peer) -> ContextManager[Server]:
    return started(peer, Settings(), 0, cores=[machine.LOAD_CORE])


def status(server: Server) -> dict[str, str]:
    """The whole of INFO would cost enough to be noticed."""
    return RespClient(server.port).statistics("replication")


def offset(server: Server) -> int:
    return int(status(server)["master_repl_offset"])


def await_offset(replica: Server, wanted: int) -> None:
    deadline = time.monotonic() + LONGEST_RUN
    while ((fields := status(replica))["master_link_status"] != "up"
           or int(fields["slave_repl_offset"]) < wanted):
        if time.monotonic() > deadline:
            raise CannotRun(f"the replica did not catch up in {LONGEST_RUN} seconds")
        time.sleep(POLL_SECONDS)


def attach(replica: Server, primary: Server, may_lag: bool = True) -> None:
    """One that may lag is not dropped, however far behind it falls."""
    RespClient(primary.port).call("CONFIG", "SET", "repl-diskless-sync", "no",
                                  *["client-output-buffer-limit", "replica 0 0 0"] * may_lag)
    RespClient(replica.port).call("REPLICAOF", machine.HOST, str(primary.port))
    await_offset(replica, 0)


def check_in_sync(replica: Server, primary: Server) -> None:
    syncs = sum(map(primary.client.statistic, ("sync_full", "sync_partial_ok")))
    if syncs != 1:
        raise CannotRun(f"the replica synced {syncs} times")
    if failures := replica.client.statistic("unexpected_error_replies"):
        raise CannotRun(f"{failures} commands failed on the replica")
    if (held := replica.client.key_count()) != (keys := primary.client.key_count()):
        raise CannotRun(f"the replica holds {held} of {keys} keys")


@contextmanager
def stopped(server: Server) -> Iterator[None]:
    os.kill(server.own_pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(server.own_pid, signal.SIGCONT)


class Feeding(Experiment):
    """The primary's CPU time counts until a replica of its own kind has the last write."""
    unit = PER_CPU_SECOND
    higher_is_better = True
    reuses_server = True

    def start_partner(self, trial: Trial) -> ContextManager[Server]:
        trial.server.cpu_seconds()  # A borrowed server has none to tell.
        return on_load_core(trial.server.twin)

    def prepare(self, trial: Trial) -> None:
        attach(trial.own_partner, trial.server)
        trial.sweep()

    def measure(self, trial: Trial) -> Sample:
        primary, replica = trial.server, trial.own_partner
        trial.run(seconds=WARMUP_SHARE * trial.plan.seconds)
        await_offset(replica, offset(primary))

        began, cpu_before = time.monotonic(), primary.cpu_seconds()
        results = trial.run()
        await_offset(replica, offset(primary))
        seconds, cpu = time.monotonic() - began, primary.cpu_seconds() - cpu_before
        check_in_sync(replica, primary)
        return speed_sample(results["requests"], seconds, cpu, results["cpu_seconds"])


class KeepingUp(Feeding):
    """The writes that reach a replica while the load runs, under the default buffer limit."""
    unit = "MB/s fed"
    reuses_server = False

    def prepare(self, trial: Trial) -> None:
        attach(trial.own_partner, trial.server, may_lag=False)

    def measure(self, trial: Trial) -> Sample:
        primary, replica = trial.server, trial.own_partner
        results = trial.run(seconds=3 * trial.plan.seconds)
        # The replica's offset would not do, since a full sync makes it leap.
        sets = RespClient(replica.port).statistics("commandstats").get("cmdstat_set", "calls=0")
        applied = int(sets.split(",")[0].removeprefix("calls="))
        await_offset(replica, offset(primary))
        rate_of_one = float(trial.load["value_size"]) / MEGABYTE / results["seconds"]
        return {self.unit: applied * rate_of_one, "MB/s written": results["writes"] * rate_of_one,
                FULL_SYNCS: primary.client.statistic("sync_full")}


class CatchingUp(Experiment):
    """Times a replica through the writes that its primary took while it was stopped.

    The primary is always lazycache, since Redis sends no faster than a fast replica applies.
    """
    unit = "writes/s"
    higher_is_better = True
    reuses_server = True

    def start_partner(self, trial: Trial) -> ContextManager[Server]:
        trial.server.cpu_seconds()  # A borrowed server has none to tell.
        return on_load_core(parse_peer(LAZYCACHE, trial.plan.build))

    def prepare(self, trial: Trial) -> None:
        attach(trial.server, trial.own_partner)
        trial.on_partner().sweep()

    def measure(self, trial: Trial) -> Sample:
        primary, replica = trial.own_partner, trial.server
        start = offset(primary)
        await_offset(replica, start)
        with stopped(replica):
            writes = trial.on_partner().run_to_end(
                requests=max(10_000, int(BACKLOG_WRITES * trial.plan.seconds)))["requests"]
            end = offset(primary)
            cpu_before, primary_cpu_before = replica.cpu_seconds(), primary.cpu_seconds()
            began = time.monotonic()
        await_offset(replica, end)
        seconds = time.monotonic() - began
        cpu = replica.cpu_seconds() - cpu_before
        primary_cpu = primary.cpu_seconds() - primary_cpu_before
        check_in_sync(replica, primary)
        return {self.unit: writes / seconds, PER_CPU_SECOND: writes / cpu,
                "replica CPU %": 100 * cpu / seconds, "primary CPU %": 100 * primary_cpu / seconds,
                "stream MB": (end - start) / MEGABYTE}
