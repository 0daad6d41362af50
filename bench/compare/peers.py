"""The servers to compare: how they are named, and the command line that each kind takes."""
import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from .clients import MemcachedClient, RespClient
from .errors import CannotRun
from .machine import HOST

LAZYCACHE, REDIS, MEMCACHED, NULL = KINDS = ("lazycache", "redis", "memcached", "null")
VALKEY = "valkey"  # Its kind is Redis's.
NAMES = (LAZYCACHE, REDIS, VALKEY, MEMCACHED, NULL)
# The servers that ratios and targets refer to, and where `make peers` puts each.
RIVALS = {REDIS: "redis-8.8/bin/redis-server", VALKEY: "valkey-9.1/bin/valkey-server"}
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

    def version(self) -> str:
        """Empty for this project's own servers, and for one that does not tell."""
        if self.kind in (LAZYCACHE, NULL):
            return ""
        try:
            if self.port:
                client = (MemcachedClient if self.kind == MEMCACHED else RespClient)(self.port)
                fields = client.statistics()
                # Valkey also gives the version of Redis that it stands in for.
                return next((fields[name] for name in ("valkey_version", "redis_version", "version")
                             if name in fields), "")
            said = subprocess.run([self.program, "--version"], capture_output=True, text=True,
                                  errors="replace", timeout=10).stdout
        except (CannotRun, OSError, subprocess.TimeoutExpired):
            return ""
        found = re.search(r"\d+(\.\d+)+", said)
        return found[0] if found else ""


def rival_program(name: str) -> Path:
    return Path(os.environ.get("LAZYCACHE_PEERS", "build/peers"), RIVALS[name]).absolute()


def missing_rivals() -> list[str]:
    return [name for name in RIVALS if not rival_program(name).exists()]


def program_named(name: str, build: Path) -> str:
    """Until `make peers` has been run, `redis` is the system's."""
    if name not in NAMES:
        raise ValueError(f"unknown server '{name}': use {', '.join(NAMES)}, "
                         "NAME=[KIND:]PATH or NAME=[KIND:]PORT")
    if name in RIVALS and name not in missing_rivals():
        return str(rival_program(name))
    if name == VALKEY:
        raise ValueError(f"there is no {rival_program(name)}: `make peers` installs it")
    return str({LAZYCACHE: build / "lazycache-server", REDIS: build / "redis-server",
                MEMCACHED: "memcached", NULL: build / "lazycache-null"}[name])


def policy_peer(policy: str, build: Path) -> Peer:
    return Peer(f"{LAZYCACHE} {policy}", LAZYCACHE, str(build / "lazycache-server"), policy=policy)


def parse_peer(text: str, build: Path) -> Peer:
    """Reads one of NAMES, NAME=[KIND:]PATH or NAME=[KIND:]PORT."""
    name, _, where = text.partition("=")
    kind, _, place = where.rpartition(":")
    kind = kind or (name if name in KINDS else REDIS)
    if not where:
        return Peer(name, kind, program_named(name, build))
    if kind not in KINDS:
        raise ValueError(f"'{kind}' in '{text}' is not one of {', '.join(KINDS)}")
    if not place.isdecimal():
        return Peer(name, kind, os.path.abspath(place) if "/" in place else place)
    if not 0 < int(place) < 65536:
        raise ValueError(f"{place} in '{text}' is not a port")
    return Peer(name, kind, port=int(place))
