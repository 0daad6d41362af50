"""The terms in which catalog.py declares what is measured."""
from dataclasses import dataclass, field
from typing import Optional

from .experiment import Experiment
from .peers import LAZYCACHE, MEMCACHED, REDIS, Peer, Settings
from .trial import Load

# For a target's `times`: whichever of peers.RIVALS did better.
BEST_RIVAL = "the better of redis and valkey"


@dataclass(frozen=True)
class Target:
    """A bound on lazycache's median or, with `times`, on its ratio to that contender's."""
    at_least: Optional[float] = None
    at_most: Optional[float] = None
    times: str = ""
    figure: str = ""  # If not the experiment's main one.

    def is_met_by(self, value: float) -> bool:
        return ((self.at_least is None or value >= self.at_least)
                and (self.at_most is None or value <= self.at_most))


@dataclass(frozen=True)
class Variant:
    """A further contender: a server of this kind, with another load or other settings."""
    kind: str
    label: str
    load: Load = field(default_factory=dict)
    settings: Optional[Settings] = None
    is_base: bool = False  # Whether the report gives each plain server's ratio to it.
    only: str = ""  # The one server that has it, if not all of the kind.

    def suits(self, peer: Peer) -> bool:
        """A borrowed server has one set of keys, and a server with a policy keeps it."""
        changes_policy = self.settings and self.settings.policy
        return (self.kind == peer.kind and self.only in ("", peer.name) and not peer.port
                and not (changes_policy and peer.policy))


@dataclass(frozen=True)
class Scenario:
    name: str
    title: str
    experiment: Experiment
    load: Load
    targets: tuple[Target, ...] = ()
    settings: Settings = Settings()
    kinds: tuple[str, ...] = (LAZYCACHE, REDIS, MEMCACHED)
    variants: tuple[Variant, ...] = ()
    most_rounds: Optional[int] = None  # For what is slow, or hardly varies.

    def is_named_by(self, name: str) -> bool:
        """Its own name, or that of its group, which comes before a slash."""
        return name in (self.name, self.name.partition("/")[0])
