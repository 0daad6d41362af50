"""The servers to compare: how they are named, and the command line that each kind takes."""
import os
from dataclasses import dataclass
from pathlib import Path

from .machine import HOST

LAZYCACHE, REDIS, MEMCACHED, NULL = KINDS = ("lazycache", "redis", "memcached", "null")
MEGABYTE = 1 << 20
# Below this, a server's own overhead leaves no room for keys.
FEWEST_MEGABYTES = 8


@dataclass(frozen=True)
class Settings:
    megabytes: int = 0  # The memory limit. 0 is one that no scenario reaches.
    maxkeys: int = 0  # For lazycache only.
    threads: int = 1
    advisor: bool = True
    compression: bool = False
    maxmemory_policy: str = "allkeys-lru"
    databases: int = 0  # 0 is the default.
    policy: str = ""  # lazycache's eviction-policy, for a peer that has none of its own.


@dataclass(frozen=True)
class Peer:
    name: str
    kind: str
    program: str = ""
    port: int = 0  # Of a server that is already running.
    policy: str = ""  # lazycache's eviction-policy, if not its default.

    def command(self, port: int, settings: Settings, value_size: int) -> list[str]:
        command = [self.program, "--port", str(port)]
        if self.kind == NULL:
            return [*command, "--value-size", str(value_size)]
        if self.kind == MEMCACHED:
            command += ["-l", HOST, "-t", str(settings.threads), "-c", "8192", "-I", "2m",
                        "-m", str(settings.megabytes or 16384)]
            return command + ["-u", "root"] * (os.geteuid() == 0)

        command += ["--bind", HOST, "--save", ""]
        if settings.megabytes:
            command += ["--maxmemory", f"{settings.megabytes}mb",
                        "--maxmemory-policy", settings.maxmemory_policy]
        command += ["--databases", str(settings.databases)] * bool(settings.databases)
        if self.kind == LAZYCACHE:
            command += ["--threads", str(settings.threads), "--maxkeys", str(settings.maxkeys)]
            command += ["--advisor", "no"] * (not settings.advisor)
            command += ["--value-compression", "yes"] * settings.compression
            if policy := self.policy or settings.policy:
                command += ["--eviction-policy", policy]
        return command


def policy_peer(policy: str, build: Path) -> Peer:
    return Peer(f"{LAZYCACHE} {policy}", LAZYCACHE, str(build / "lazycache-server"), policy=policy)


def parse_peer(text: str, build: Path) -> Peer:
    """Reads one of KINDS, NAME=[KIND:]PATH or NAME=[KIND:]PORT."""
    name, _, where = text.partition("=")
    if not where:
        programs = {LAZYCACHE: build / "lazycache-server", REDIS: build / "redis-server",
                    MEMCACHED: "memcached", NULL: build / "lazycache-null"}
        if name not in programs:
            raise ValueError(f"unknown server '{name}': use {', '.join(KINDS)}, "
                             "NAME=[KIND:]PATH or NAME=[KIND:]PORT")
        return Peer(name, name, str(programs[name]))

    kind, _, where = where.rpartition(":")
    kind = kind or (name if name in KINDS else REDIS)
    if kind not in KINDS:
        raise ValueError(f"'{kind}' in '{text}' is not one of {', '.join(KINDS)}")
    if not where.isdecimal():
        return Peer(name, kind, os.path.abspath(where) if "/" in where else where)
    if not 0 < int(where) < 65536:
        raise ValueError(f"{where} in '{text}' is not a port")
    return Peer(name, kind, port=int(where))
