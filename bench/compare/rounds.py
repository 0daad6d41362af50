"""Runs a scenario. The contenders take turns, so a slow spell of the machine falls on them all."""
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Optional

from . import machine
from .errors import CannotRun
from .experiment import PEAK_RESIDENT, Experiment
from .outcome import Outcome, Series
from .peers import FEWEST_MEGABYTES, LAZYCACHE, REDIS, Peer, Settings
from .scenario import Scenario
from .servers import running
from .trial import DEFAULT_LOAD, Load, Plan, Trial

MOST_REFITS = 4


@dataclass
class Contender:
    name: str
    peer: Peer
    load: Load
    settings: Settings
    series: Series = field(default_factory=Series)
    server: ExitStack = field(default_factory=ExitStack)
    trial: Optional[Trial] = None

    def start(self, plan: Plan, experiment: Experiment) -> Trial:
        load = {**DEFAULT_LOAD, **self.load}
        load["keys"] = plan.scaled(float(load["keys"]))
        cores = machine.CORES if experiment.in_equal_memory else None
        server = self.server.enter_context(
            running(self.peer, self.settings, int(load["value_size"]), cores))
        trial = Trial(plan, server, load, cores=cores)
        trial = replace(trial, partner=self.server.enter_context(experiment.start_partner(trial)))
        experiment.prepare(trial)
        return trial

    def stop(self) -> None:
        self.trial = None
        self.server.close()

    def get_ready(self, plan: Plan, experiment: Experiment) -> None:
        try:
            self.trial = self.trial or self.start(plan, experiment)
        except CannotRun as error:
            self.series = Series(failure=str(error))

    def measure(self, experiment: Experiment, seed: int) -> None:
        if trial := self.trial:
            try:
                seeded = replace(trial, load={**trial.load, "seed": seed})
                self.series.samples.append(experiment.measure(seeded))
            except CannotRun as error:
                self.series = Series(failure=str(error))

    def take_turn(self, plan: Plan, experiment: Experiment, seed: int) -> None:
        self.get_ready(plan, experiment)
        self.measure(experiment, seed)
        if self.series.failure or not experiment.reuses_server:
            self.stop()

    def excess_over(self, megabytes: float) -> float:
        return max(0, (self.series.median(PEAK_RESIDENT) or 0) - megabytes)

    def start_over_with_less(self, excess: float) -> None:
        """A further hundredth comes off, since no two runs peak quite alike."""
        lower = int(0.99 * self.settings.megabytes - excess)
        self.settings = replace(self.settings, megabytes=max(FEWEST_MEGABYTES, lower))
        self.series = Series()


def scaled(settings: Settings, plan: Plan) -> Settings:
    if not settings.megabytes:
        return settings
    return replace(settings, megabytes=max(FEWEST_MEGABYTES, plan.scaled(settings.megabytes)))


def contenders_in(scenario: Scenario, peers: list[Peer], plan: Plan) -> list[Contender]:
    contenders = []
    for peer in peers:
        if peer.kind in scenario.kinds:
            contenders.append(Contender(peer.name, peer, scenario.load,
                                        scaled(scenario.settings, plan)))
        contenders += [Contender(f"{peer.name}, {variant.label}", peer,
                                 {**scenario.load, **variant.load},
                                 scaled(variant.settings or scenario.settings, plan))
                       for variant in scenario.variants if variant.suits(peer)]
    return contenders


def show_progress(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\r\033[K{text}", end="", file=sys.stderr, flush=True)


def run_in_turns(scenario: Scenario, contenders: list[Contender], plan: Plan) -> None:
    rounds = min(plan.rounds, scenario.most_rounds or plan.rounds)
    with ExitStack() as cleanup:
        for contender in contenders:
            cleanup.callback(contender.stop)
        for number in range(1, rounds + 1):
            for contender in contenders if number % 2 else reversed(contenders):
                show_progress(f"{scenario.name}: round {number} of {rounds}, {contender.name}")
                if not contender.series.failure:
                    contender.take_turn(plan, scenario.experiment, seed=number)


def run_side_by_side(scenario: Scenario, contenders: list[Contender], plan: Plan) -> None:
    show_progress(f"{scenario.name}: {'; '.join(contender.name for contender in contenders)}")
    # The servers stop before the threads are awaited, so an interruption ends their loads too.
    with ThreadPoolExecutor(len(contenders)) as pool, ExitStack() as cleanup:
        for contender in contenders:
            cleanup.callback(contender.stop)
            contender.get_ready(plan, scenario.experiment)
        for run in [pool.submit(each.measure, scenario.experiment, 1) for each in contenders]:
            run.result()


def run_in_equal_memory(scenario: Scenario, contenders: list[Contender], plan: Plan) -> None:
    """All start with one limit. lazycache's is lowered until its process is no larger than Redis's.

    It is never raised, so lazycache may be left with less on both counts.
    """
    run_side_by_side(scenario, contenders, plan)
    allowed = next((each.series.median(PEAK_RESIDENT) for each in contenders if each.name == REDIS),
                   None)
    ours = [each for each in contenders if each.peer.kind == LAZYCACHE]
    if allowed is None:
        for contender in ours:
            contender.series.caveat = f"was not held to the resident memory of {REDIS}"
        return
    for _ in range(MOST_REFITS):
        too_large = [each for each in ours
                     if each.excess_over(allowed) and each.settings.megabytes > FEWEST_MEGABYTES]
        if not too_large:
            break
        for contender in too_large:
            contender.start_over_with_less(contender.excess_over(allowed))
        run_side_by_side(scenario, too_large, plan)
    for contender in ours:
        if excess := contender.excess_over(allowed):
            contender.series.caveat = f"took {excess:.2g} MB more resident memory than {REDIS}"


def run_scenario(scenario: Scenario, peers: list[Peer], plan: Plan) -> Outcome:
    contenders = contenders_in(scenario, peers, plan)
    if not contenders:
        return Outcome(scenario, {}, "it is for none of these servers")
    if reason := scenario.experiment.lacks(plan):
        return Outcome(scenario, {}, reason)

    run = run_in_equal_memory if scenario.experiment.in_equal_memory else run_in_turns
    try:
        run(scenario, contenders, plan)
    finally:
        show_progress("")
    return Outcome(scenario, {contender.name: contender.series for contender in contenders},
                   versions={peer.name: peer.version() for peer in peers})
