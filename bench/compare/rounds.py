"""Runs a scenario. The contenders take turns, so a slow spell of the machine falls on them all."""
import sys
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Optional

from .errors import CannotRun
from .experiment import Experiment
from .outcome import Outcome, Series
from .peers import FEWEST_MEGABYTES, Peer, Settings
from .scenario import Scenario
from .servers import running
from .trial import DEFAULT_LOAD, Load, Plan, Trial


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
        settings = self.settings
        if settings.megabytes:
            settings = replace(settings,
                               megabytes=max(FEWEST_MEGABYTES, plan.scaled(settings.megabytes)))
        server = self.server.enter_context(running(self.peer, settings, int(load["value_size"])))
        trial = Trial(plan, server, load)
        trial = replace(trial, partner=self.server.enter_context(experiment.start_partner(trial)))
        experiment.prepare(trial)
        return trial

    def stop(self) -> None:
        self.trial = None
        self.server.close()

    def take_turn(self, plan: Plan, experiment: Experiment, seed: int) -> None:
        try:
            self.trial = self.trial or self.start(plan, experiment)
            seeded = replace(self.trial, load={**self.trial.load, "seed": seed})
            self.series.samples.append(experiment.measure(seeded))
        except CannotRun as error:
            self.series = Series(failure=str(error))
        if self.series.failure or not experiment.reuses_server:
            self.stop()


def contenders_in(scenario: Scenario, peers: list[Peer]) -> list[Contender]:
    contenders = []
    for peer in peers:
        if peer.kind in scenario.kinds:
            contenders.append(Contender(peer.name, peer, scenario.load, scenario.settings))
        contenders += [Contender(f"{peer.name}, {variant.label}", peer,
                                 {**scenario.load, **variant.load},
                                 variant.settings or scenario.settings)
                       for variant in scenario.variants if variant.suits(peer)]
    return contenders


def show_progress(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\r\033[K{text}", end="", file=sys.stderr, flush=True)


def run_scenario(scenario: Scenario, peers: list[Peer], plan: Plan) -> Outcome:
    contenders = contenders_in(scenario, peers)
    if not contenders:
        return Outcome(scenario, {}, "it is for none of these servers")
    if reason := scenario.experiment.lacks(plan):
        return Outcome(scenario, {}, reason)

    rounds = min(plan.rounds, scenario.most_rounds or plan.rounds)
    with ExitStack() as cleanup:
        cleanup.callback(show_progress, "")
        for contender in contenders:
            cleanup.callback(contender.stop)
        for number in range(1, rounds + 1):
            for contender in contenders if number % 2 else reversed(contenders):
                show_progress(f"{scenario.name}: round {number} of {rounds}, {contender.name}")
                if not contender.series.failure:
                    contender.take_turn(plan, scenario.experiment, seed=number)
    return Outcome(scenario, {contender.name: contender.series for contender in contenders})
