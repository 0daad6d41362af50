"""Experiments on writing a snapshot, and on starting from one."""
import os
import time

from .clients import RespClient
from .errors import CannotRun
from .experiment import Experiment, Sample
from .peers import MEGABYTE
from .servers import Server, started
from .trial import Trial

SAVE_SECONDS = "seconds to save"
POLL_SECONDS = 0.005


def snapshot_of(server: Server) -> str:
    return f"/proc/{server.own_pid}/cwd/dump.rdb"


def await_keys(server: Server) -> int:
    while server.client.statistic("loading"):
        time.sleep(POLL_SECONDS)
    return server.client.key_count()


class SaveAndLoad(Experiment):
    """Times SAVE, then a second server from its launch on that file until it answers."""
    unit = "seconds to load"
    reuses_server = True

    def prepare(self, trial: Trial) -> None:
        trial.sweep()

    def measure(self, trial: Trial) -> Sample:
        server = trial.server
        snapshot = snapshot_of(server)
        began = time.monotonic()
        RespClient(server.port).call("SAVE")
        saved = time.monotonic()
        with started(server.twin, server.settings, 0, snapshot) as second:
            keys = await_keys(second)
            loaded = time.monotonic()
        if keys != trial.keys:
            raise CannotRun(f"loaded {keys} of {trial.keys} keys")
        return {self.unit: loaded - saved, SAVE_SECONDS: saved - began,
                "file MB": os.path.getsize(snapshot) / MEGABYTE}
