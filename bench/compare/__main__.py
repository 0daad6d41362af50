"""Measures lazycache beside other servers, in alternating rounds."""
import argparse
import signal
import sys
from pathlib import Path

from . import catalog, chart, machine, report
from .errors import CannotRun
from .peers import KINDS, LAZYCACHE, NAMES, VALKEY, missing_rivals, parse_peer, policy_peer
from .rounds import run_scenario
from .trial import Plan


def positive(text: str) -> float:
    if not 0 < float(text) < 1e6:
        raise ValueError(text)
    return float(text)


def count(text: str) -> int:
    return int(positive(str(int(text))))


def names(text: str) -> list[str]:
    return [name for name in text.split(",") if name]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python3 -m bench.compare", description=__doc__,
        epilog="scenarios: " + ", ".join(scenario.name for scenario in catalog.SCENARIOS)
        + ", traces/NAME")
    add = parser.add_argument
    add("--build", type=Path, default="build", help="the folder of the built programs")
    add("--only", type=names, default=[], help="scenarios or their groups, parted by commas")
    add("--servers", type=names,
        default=[name for name in NAMES if name != VALKEY or name not in missing_rivals()],
        help=f"any of {','.join(NAMES)}, NAME=[KIND:]PATH, or NAME=[KIND:]PORT for an empty server "
             f"on this machine. KIND is one of {','.join(KINDS)}, and says which options and "
             "protocol the server takes: by default, Redis's. redis and valkey are those that "
             "`make peers` installs, in $LAZYCACHE_PEERS or build/peers")
    add("--policies", type=names, default=[], help="adds a lazycache under each eviction policy")
    add("--rounds", type=count, default=5, help="for each server; slow scenarios take fewer")
    add("--seconds", type=positive, default=1.0, help="the length of a round")
    add("--scale", type=positive, default=1.0, help="multiplies key counts and memory limits")
    add("--traces", type=Path, help="a folder of traces, in any format of the simulator's")
    add("--invented", type=names, default=["web12-sized"],
        help="the traces whose files hold invented sizes, so that they are labelled as such")
    add("--tsv", type=Path, help="write every figure to this file")
    add("--chart", type=Path, help="draw the figures in this .svg or .png file")
    return parser.parse_args()


def compare(arguments: argparse.Namespace) -> bool:
    """Returns whether lazycache ran all that it was given. A missed target is not a failure."""
    plan = Plan(arguments.build.absolute(), arguments.rounds, arguments.seconds, arguments.scale,
                arguments.traces, tuple(arguments.invented))
    scenarios = catalog.select(arguments.only, plan)
    peers = [parse_peer(text, plan.build) for text in arguments.servers]
    peers += [policy_peer(policy, plan.build) for policy in arguments.policies]
    if len({peer.name for peer in peers}) < len(peers):
        raise ValueError("two servers have the same name")
    # Better to fail now than after the measuring.
    for path in (arguments.tsv, arguments.chart):
        if path and not path.parent.is_dir():
            raise ValueError(f"there is no folder for {path}")
    if arguments.chart:
        chart.figure_module()

    machine.allow_many_sockets()
    print(f"{machine.describe()}\nMedians; rounds: up to {plan.rounds}, of {plan.seconds:g} s")
    if plan.scale != 1:
        print(f"At {plan.scale:g} times the stated sizes, for which the targets were not set")
    if missing := missing_rivals():
        print("The targets were set against the servers that `make peers` installs. "
              f"It has not installed {' or '.join(missing)}")
    outcomes = []
    for scenario in scenarios:
        outcomes.append(run_scenario(scenario, peers, plan))
        print(f"\n{report.format_outcome(outcomes[-1])}", flush=True)
        if arguments.tsv:
            report.write_tsv(outcomes, arguments.tsv)

    if means := report.format_trace_means(outcomes):
        print(f"\n{means}")
    ours = [outcome.series[LAZYCACHE] for outcome in outcomes if LAZYCACHE in outcome.series]
    if ours and any(outcome.scenario.targets for outcome in outcomes):
        print(f"\n{report.format_targets(outcomes)}")
    if arguments.chart:
        chart.write_chart(outcomes, arguments.chart)
    return not any(series.failure for series in ours)


def main() -> None:
    # Either signal unwinds the stack, which stops the servers.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(0 if compare(parse_arguments()) else 1)
    except (CannotRun, ValueError, OSError) as error:
        sys.exit(f"bench: {error}")
    except KeyboardInterrupt:
        sys.exit("bench: interrupted")


if __name__ == "__main__":
    main()
