"""A running server: one that the benchmark starts and stops, or one that it borrows."""
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import ContextManager, Iterator, Optional

from . import machine
from .clients import Client, MemcachedClient, RespClient
from .errors import CannotRun
from .peers import MEMCACHED, Peer, Settings

START_TIMEOUT = 10


@dataclass(frozen=True)
class Server:
    kind: str
    port: int
    settings: Settings
    pid: Optional[int] = None
    program: str = ""

    @property
    def client(self) -> Client:
        return (MemcachedClient if self.kind == MEMCACHED else RespClient)(self.port)

    @property
    def twin(self) -> Peer:
        """What starts another of the same program."""
        return Peer(self.kind, self.kind, self.program)

    @property
    def own_pid(self) -> int:
        if not self.pid:
            raise CannotRun("needs a process of its own: give the server by path")
        return self.pid

    def cpu_seconds(self) -> float:
        return machine.cpu_seconds(self.own_pid)

    def resident_bytes(self, peak: bool = False) -> int:
        return machine.memory_bytes(self.own_pid, "VmHWM" if peak else "VmRSS")


def await_start(process: "subprocess.Popen[bytes]", port: int, log: Path) -> None:
    deadline = time.monotonic() + START_TIMEOUT
    while process.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex((machine.HOST, port)) == 0:
                return
        time.sleep(0.01)
    said = log.read_text(errors="replace").strip().splitlines()
    raise CannotRun(f"did not start: {said[-1] if said else 'it printed nothing'}")


@contextmanager
def started(peer: Peer, settings: Settings, value_size: int, snapshot: str = "",
            cores: Optional[list[int]] = None) -> Iterator[Server]:
    if not shutil.which(peer.program):
        raise CannotRun(f"there is no program {peer.program}")
    # Threads must really run at once if they are to meet at a lock.
    cores = cores or machine.CORES[:min(settings.threads, 2)]
    with (machine.reserved_port() as port, tempfile.TemporaryDirectory() as folder,
          open(Path(folder, "log"), "wb") as log):
        command = machine.pinned(cores, peer.command(port, settings, value_size))
        if snapshot:
            Path(folder, "dump.rdb").symlink_to(snapshot)
        with subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as process:
            try:
                await_start(process, port, Path(log.name))
                yield Server(peer.kind, port, settings, process.pid, peer.program)
            finally:
                process.kill()


@contextmanager
def borrowed(peer: Peer, settings: Settings) -> Iterator[Server]:
    if settings != Settings():
        raise CannotRun("needs settings of its own: give the server by path")
    server = Server(peer.kind, peer.port, settings)
    if server.client.holds_data():
        raise CannotRun(f"port {peer.port} holds keys, which the benchmark would delete")
    try:
        yield server
    finally:
        with suppress(CannotRun):
            server.client.empty()


def running(peer: Peer, settings: Settings, value_size: int,
            cores: Optional[list[int]]) -> ContextManager[Server]:
    if peer.port:
        return borrowed(peer, settings)
    return started(peer, settings, value_size, cores=cores)
