"""The colour of each policy and server, in every plot."""

DEFAULT_POLICY = "learned-clock"
# From the palettes of Okabe and Ito and of Tol, which suit colour-blind readers. The policies that
# share a plot most often are the furthest apart.
POLICIES = {
    DEFAULT_POLICY: "#0072b2",
    "d-fr": "#d55e00",
    "lru": "#009e73",
    "fifo": "#882255",
    "sieve": "#e69f00",
    "arc": "#cc79a7",
    "2q": "#663300",
    "s3-fifo": "#ee3377",
    "prob-lru": "#999933",
    "trylock-lru": "#225555",
    "batch-lru": "#332288",
    "delay-lru": "#44aa99",
    "fifo-reinsertion": "#aa4499",
    "age": "#56b4e9",
    "random-lru": "#117733",
    "belady": "#000000",
    "belady-random": "#666633",
    "belady-random-lru": "#222255",
    "offline-fr": "#cc6677",
}
ALIASES = {"clock": "fifo-reinsertion"}
# Other servers are grey, so that a colour always means a policy.
SERVERS = {"redis": "#3f444a", "redis, allkeys-lfu": "#6b7279", "valkey": "#949ba2",
           "null": "#e3e6e9"}
OTHER = "#c0c5cb"


def of_policy(policy: str) -> str:
    """A value makes no difference, and `arc+d-fr` has the colour of `d-fr`."""
    rule = policy.partition(":")[0].rpartition("+")[2]
    return POLICIES.get(ALIASES.get(rule, rule), OTHER)


def of_server(name: str) -> str:
    return SERVERS.get(name, OTHER)
