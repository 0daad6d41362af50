"""The few questions that the benchmark asks a server, in each protocol."""
import socket
import time
from abc import ABC, abstractmethod
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO, Iterator, Sequence

from .errors import CannotRun
from .machine import HOST

TIMEOUT = 60


def read_line(replies: BinaryIO) -> str:
    line = replies.readline()
    if not line:
        raise CannotRun("the server closed the connection")
    return line.decode(errors="replace").rstrip()


def encode(words: Sequence[str]) -> str:
    return f"*{len(words)}\r\n" + "".join(f"${len(word)}\r\n{word}\r\n" for word in words)


def read_reply(replies: BinaryIO) -> str:
    """Reads any RESP reply but an array."""
    line = read_line(replies)
    if line.startswith("-"):
        raise CannotRun(line[1:])
    if line.startswith("$") and line != "$-1":
        return replies.read(int(line[1:]) + 2)[:-2].decode()
    return line[1:]


class Pipeline:
    """Commands whose words are parted by spaces, ready to be sent together."""

    def __init__(self, commands: Sequence[str]) -> None:
        self.count = len(commands)
        self.text = "".join(encode(command.split(" ")) for command in commands).encode()


@dataclass(frozen=True)
class Connection:
    sock: socket.socket
    replies: BinaryIO

    def run(self, pipeline: Pipeline) -> None:
        self.sock.sendall(pipeline.text)
        for _ in range(pipeline.count):
            read_reply(self.replies)


class Client(ABC):
    MEMORY_FIELD: str
    INPUT_FIELD: str

    def __init__(self, port: int) -> None:
        self.port = port

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        try:
            with (socket.create_connection((HOST, self.port), TIMEOUT) as sock,
                  sock.makefile("rb") as replies):
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                yield Connection(sock, replies)
        except OSError as error:
            raise CannotRun(f"port {self.port}: {error.strerror or error}") from error

    @contextmanager
    def exchange(self, request: str) -> Iterator[BinaryIO]:
        with self.connect() as connection:
            connection.sock.sendall(request.encode())
            yield connection.replies

    @abstractmethod
    def statistics(self) -> dict[str, str]:
        ...

    @abstractmethod
    def key_count(self) -> int:
        ...

    @abstractmethod
    def flush(self, in_background: bool = False) -> None:
        ...

    def statistic(self, name: str) -> int:
        try:
            return int(self.statistics()[name])
        except KeyError as error:
            raise CannotRun(f"the server does not report {name}") from error

    def empty(self) -> None:
        self.flush()

    def holds_data(self) -> bool:
        return self.key_count() > 0

    def used_memory(self) -> int:
        return self.statistic(self.MEMORY_FIELD)

    def bytes_received(self) -> int:
        return self.statistic(self.INPUT_FIELD)


class RespClient(Client):
    MEMORY_FIELD = "used_memory"
    INPUT_FIELD = "total_net_input_bytes"

    def call(self, *words: str) -> str:
        with self.exchange(encode(words)) as replies:
            return read_reply(replies)

    def statistics(self, *sections: str) -> dict[str, str]:
        lines = self.call("INFO", *sections).splitlines()
        return dict(line.split(":", 1) for line in lines if ":" in line)

    def key_count(self) -> int:
        return int(self.call("DBSIZE"))

    def flush(self, in_background: bool = False) -> None:
        self.call("FLUSHALL", *["ASYNC"] * in_background)

    def holds_data(self) -> bool:
        """In any database, since a flush empties them all."""
        return super().holds_data() or any(name[:2] == "db" and name[2:].isdigit()
                                           for name in self.statistics())


class MemcachedClient(Client):
    MEMORY_FIELD = "bytes"
    INPUT_FIELD = "bytes_read"

    def statistics(self) -> dict[str, str]:
        statistics = {}
        with self.exchange("stats\r\n") as replies:
            while (line := read_line(replies)).startswith("STAT "):
                name, _, value = line.removeprefix("STAT ").partition(" ")
                statistics[name] = value
        return statistics

    def key_count(self) -> int:
        return self.statistic("curr_items")

    def flush(self, in_background: bool = False) -> None:
        with self.exchange("flush_all\r\n") as replies:
            if (line := read_line(replies)) != "OK":
                raise CannotRun(line)

    def empty(self) -> None:
        """Flushed items count until memcached gets round to them."""
        self.flush()
        deadline = time.monotonic() + TIMEOUT
        while self.holds_data() and time.monotonic() < deadline:
            with self.exchange("lru_crawler crawl all\r\n") as replies:
                read_line(replies)
            time.sleep(0.1)
