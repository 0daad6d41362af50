"""Replays traces over a socket, and compares the advisor's estimates with the simulator."""
import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .clients import RespClient
from .errors import CannotRun
from .peers import LAZYCACHE, Settings, parse_peer
from .servers import started

TOLERANCE = 0.02
PERCENTS_OF_KEYS = (1, 10)
SETTLE_SECONDS = 10
POLICY, SIZE = "advisor_policy_", "advisor_size_"


def output_of(program: Path, *arguments: object) -> str:
    return subprocess.run([program, *map(str, arguments)], check=True, stdout=subprocess.PIPE,
                          text=True).stdout


def replay(build: Path, trace: str, settings: Settings) -> dict[str, str]:
    """Returns INFO, once the advisor has caught up."""
    with started(parse_peer(LAZYCACHE, build), settings, value_size=1) as server:
        client = RespClient(server.port)
        reads = json.loads(output_of(build / "lazycache-load", "--port", server.port, "--trace",
                                     trace, "--pipeline", 1))["reads"]
        deadline = time.monotonic() + SETTLE_SECONDS
        while client.statistic("advisor_reads") < reads:
            if time.monotonic() > deadline:
                raise CannotRun("the advisor did not count every read")
            time.sleep(0.05)
        return client.statistics()


def simulated(build: Path, trace: str, policies: list[str], capacities: list[int]) -> list[float]:
    table = output_of(build / "lazycache-sim", "--format", "tsv", "--policy", ",".join(policies),
                      "--capacity", ",".join(map(str, capacities)), trace)
    header, *rows = (line.split("\t") for line in table.splitlines())
    return [float(row[header.index("miss_ratio")]) for row in rows]


def estimates(info: dict[str, str], prefix: str) -> dict[str, float]:
    return {name.removeprefix(prefix): float(cells.split(",")[0].removeprefix("miss_ratio="))
            for name, cells in info.items() if name.startswith(prefix)}


def errors(estimated: dict[str, float], exact: list[float]) -> list[float]:
    return [abs(a - b) for a, b in zip(estimated.values(), exact, strict=True)]


def check(build: Path, name: str, trace: str, settings: Settings) -> float:
    """Prints a row of the table, and returns its largest error."""
    info, capacity = replay(build, trace, settings), settings.maxkeys
    policies, sizes = estimates(info, POLICY), estimates(info, SIZE)
    by_policy = errors(policies, simulated(build, trace, list(policies), [capacity]))
    by_size = errors(sizes, simulated(build, trace, [info["eviction_policy"]],
                                      [capacity * int(percent) // 100 for percent in sizes]))
    print(f"| `{name}` | {capacity:,} | 1/{1 / float(info['advisor_sample_rate']):.0f} "
          f"| {sizes['100']:.3f} | {statistics.mean(by_policy + by_size):.4f} "
          f"| {max(by_policy):.4f} | {max(by_size):.4f} |", flush=True)
    return max(by_policy + by_size)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"))
    parser.add_argument("--megabytes", type=int, default=0, help="the server's maxmemory")
    parser.add_argument("traces", type=Path, nargs="+", help="in any format; sizes are left out")
    options = parser.parse_args()

    print("| Trace | `maxkeys` | Final sample rate | Miss ratio | Mean error "
          "| Worst of the policies | Worst of the sizes |")
    print("| --- " + "| ---: " * 6 + "|")
    worst = 0.0
    for path in options.traces:
        text = output_of(options.build.resolve() / "lazycache-sim", "--convert", path)
        keys = [line.partition(" ")[0] for line in text.splitlines()]
        with tempfile.NamedTemporaryFile("w") as trace:
            trace.writelines(f"{key}\n" for key in keys)
            trace.flush()
            for percent in PERCENTS_OF_KEYS:
                settings = Settings(options.megabytes, len(set(keys)) * percent // 100)
                worst = max(worst, check(options.build.resolve(), path.name.split(".")[0],
                                         trace.name, settings))
    if worst > TOLERANCE:
        sys.exit(f"An estimate is off by {worst:.4f}, which is more than {TOLERANCE}.")


if __name__ == "__main__":
    try:
        main()
    except (CannotRun, OSError, subprocess.CalledProcessError) as error:
        sys.exit(str(error))
