"""Cores, ports, and what the kernel knows about a process."""
import ctypes
import os
import platform
import re
import resource
import socket
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Iterator

from .errors import CannotRun

HOST = "127.0.0.1"
CORES = sorted(os.sched_getaffinity(0))
SERVER_CORE, LOAD_CORE = CORES[0], CORES[-1]


def pinned(cores: list[int], command: list[str]) -> list[str]:
    return ["taskset", "-c", ",".join(map(str, cores)), *command]


def describe() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return (f"{model[1] if model else platform.machine()}, {len(CORES)} cores, "
            f"Linux {platform.release()}; server on core {SERVER_CORE}, load on core {LOAD_CORE}")


def allow_many_sockets() -> None:
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


@contextmanager
def reserved_port() -> Iterator[int]:
    """Bound but not listening, it is offered to nobody else, and yet a server can bind it."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind((HOST, 0))
        yield int(holder.getsockname()[1])


def cpu_seconds(pid: int) -> float:
    """Of all the threads. The ticks in /proc are too coarse for short rounds."""
    clock = ctypes.c_int()
    if ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock)):
        raise CannotRun("the server has exited")
    return time.clock_gettime(clock.value)


def children_cpu_seconds() -> float:
    """Of the child processes that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def thread_cpu_seconds(pid: int, name: str) -> list[float]:
    """Of each thread that has this name."""
    return [int((task / "schedstat").read_text().split()[0]) / 1e9
            for task in sorted(Path(f"/proc/{pid}/task").iterdir())
            if (task / "comm").read_text().strip() == name]


def children_of(pid: int) -> list[int]:
    children = []
    for status in Path("/proc").glob("[0-9]*/status"):
        with suppress(OSError):  # It has ended.
            if f"\nPPid:\t{pid}\n" in status.read_text(errors="replace"):
                children.append(int(status.parent.name))
    return children


def memory_bytes(pid: int, field: str, file: str = "status") -> int:
    with suppress(OSError):
        text = Path(f"/proc/{pid}/{file}").read_text()
        if found := re.search(rf"^{field}:\s*(\d+) kB", text, re.MULTILINE):
            return int(found[1]) * 1024
    raise CannotRun(f"process {pid} has exited")
