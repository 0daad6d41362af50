"""Every scenario. Unless one says otherwise, its load is trial.DEFAULT_LOAD."""
from dataclasses import replace

from . import corpora, fairness, traces
from .latency import AsyncFlush, MassExpiry, TableGrowth
from .memory import FULLNESS, BytesPerKey, CopiedDuringSave, KeysHeld, PipelinePeak, ShiftingSizes
from .peers import KINDS, LAZYCACHE, MEGABYTE, MEMCACHED, NULL, REDIS, Settings
from .replication import CatchingUp, Feeding
from .scenario import Scenario, Target, Variant
from .snapshots import SAVE_SECONDS, SaveAndLoad
from .speed import Efficiency, IdleCpu, RedisBenchmark, Throughput
from .traces import TraceMisses
from .trial import Load, Plan

HOUR = 3600
MOSTLY_READS: Load = {"reads": 0.9, "zipf": 1.0}
HEADLINE: Load = {**MOSTLY_READS, "pipeline": 32}
ALL_WRITES: Load = {"reads": 0, "pipeline": 32}
EVICTING: Load = {**ALL_WRITES, "keys": 4_000_000}
SMALL_HASHES: Load = {"workload": "hash", "value_size": 16}
TEN_MILLION: Load = {"keys": 10_000_000, "value_size": 32}
OLTP_PACE: Load = {"pipeline": 16, "rate": 80_000}

RESP_STORES = (LAZYCACHE, REDIS)
NO_LESS_THAN_REDIS = (Target(at_least=1, times=REDIS),)
NO_MORE_THAN_REDIS = (Target(at_most=1, times=REDIS),)
# memcached answers pipelined single gets slowly.
MULTIGET = Variant(MEMCACHED, "multi-key gets", {"multiget": True})
ONE_MILLION = Variant(LAZYCACHE, "1M keys", {"keys": 1_000_000})

SPEED = [
    Scenario("headline", "Pipeline 32, 90% GET, Zipf 1.0", Throughput(), HEADLINE,
             (Target(at_least=4, times=REDIS),), kinds=KINDS, variants=(MULTIGET,)),
    Scenario("set", "Pipeline 32, all SET, uniform", Throughput(), ALL_WRITES,
             (Target(at_least=4, times=REDIS),), kinds=KINDS),
    Scenario("evict", "Pipeline 32, all SET, 4 million keys into a full 64 MB",
             Throughput(filled=0.25), EVICTING,
             (Target(at_least=3, times=REDIS), Target(at_least=4.5, times=REDIS, variant="d-fr")),
             Settings(megabytes=64),
             variants=(Variant(LAZYCACHE, "d-fr",
                               settings=Settings(megabytes=64, policy="d-fr")),)),
    Scenario("unpipelined", "No pipelining, 90% GET", Throughput(), MOSTLY_READS,
             (Target(at_least=1.2, times=REDIS), Target(at_least=0.95, times=NULL)), kinds=KINDS),
    Scenario("values/16kb", "16 KB values, 90% GET", Throughput(),
             {**MOSTLY_READS, "value_size": 16 * 1024, "keys": 20_000}, NO_LESS_THAN_REDIS,
             kinds=KINDS),
    Scenario("values/1mb", "1 MB values, 90% GET", Throughput(),
             {**MOSTLY_READS, "value_size": MEGABYTE, "keys": 300}, NO_LESS_THAN_REDIS),
    Scenario("connections", "5,000 connections, 90% GET", Throughput(),
             {**MOSTLY_READS, "connections": 5000}, NO_LESS_THAN_REDIS, kinds=KINDS, most_rounds=3),
    Scenario("multi", "MULTI, pipeline 32, 90% reads", Throughput(),
             {**HEADLINE, "workload": "multi"}, NO_LESS_THAN_REDIS, kinds=RESP_STORES),
    Scenario("evalsha", "EVALSHA, pipeline 32, 90% reads", Throughput(),
             {**HEADLINE, "workload": "script"}, NO_LESS_THAN_REDIS, kinds=RESP_STORES),
    Scenario("advisor", "The advisor's cost: the headline load in 128 MB", Throughput(), HEADLINE,
             (Target(at_least=0.97, times="lazycache, advisor off"),), Settings(megabytes=128),
             kinds=(LAZYCACHE,),
             variants=(Variant(LAZYCACHE, "advisor off",
                               settings=Settings(megabytes=128, advisor=False)),)),
    Scenario("threads", "16 threads on two cores: half SET, evicting",
             Throughput(), {**HEADLINE, "reads": 0.5},
             (Target(at_least=0.5, times="lazycache, 1 thread"),),
             Settings(megabytes=64, threads=16), kinds=(LAZYCACHE, MEMCACHED),
             variants=(Variant(LAZYCACHE, "1 thread", settings=Settings(megabytes=64)),)),
    Scenario("idle", "CPU use with no clients: 100,000 keys with a TTL", IdleCpu(),
             {"keys": 100_000, "ttl": HOUR}, (Target(at_most=1),), most_rounds=3),
]

CPU = [
    Scenario("cpu/evict", "Two threads against one: pipeline 32, all SET into a full 64 MB",
             Efficiency(filled=0.25), EVICTING,
             (Target(at_least=0.8, times="lazycache, 1 thread"),),
             Settings(megabytes=64, threads=2), kinds=(LAZYCACHE,),
             variants=(Variant(LAZYCACHE, "1 thread", settings=Settings(megabytes=64)),)),
    *(Scenario(f"cpu/{name}", f"{name.upper()} on 300,000 hashes of three fields, pipeline 32",
               Efficiency(), {**SMALL_HASHES, "keys": 300_000, "pipeline": 32, **load},
               (Target(at_least=3, times=REDIS),), kinds=RESP_STORES)
      for name, load in dict[str, Load](hset={"reads": 0}, hget={"reads": 1},
                                        hgetall={"reads": 1, "read": "HGETALL {key}"}).items()),
]

TYPES = [
    Scenario(f"types/{name}", f"redis-benchmark's {name.upper()}, pipeline 16", experiment,
             {"pipeline": 16}, NO_LESS_THAN_REDIS, kinds=RESP_STORES, most_rounds=3)
    for name, experiment in {
        "lpush": RedisBenchmark("-t lpush"),
        "rpush": RedisBenchmark("-t rpush"),
        "lpop": RedisBenchmark("-t lpop", filled_by="lpush"),
        "rpop": RedisBenchmark("-t rpop", filled_by="lpush"),
        "lrange": RedisBenchmark("LRANGE mylist 0 99", filled_by="lpush", usual_rate=50_000),
        "sadd": RedisBenchmark("-t sadd"),
        "spop": RedisBenchmark("-t spop", filled_by="sadd"),
        "hset": RedisBenchmark("-t hset"),
        "zadd": RedisBenchmark("-t zadd", usual_rate=200_000),
        "zpopmin": RedisBenchmark("-t zpopmin", filled_by="zadd", usual_rate=200_000),
    }.items()
]

LATENCY = [
    Scenario("latency/growth", "Latency as the table grows: 250,000 new keys a second",
             TableGrowth(), {"keys": 1_100_000, "pipeline": 16, "rate": 250_000},
             NO_MORE_THAN_REDIS, kinds=(*RESP_STORES, NULL), most_rounds=3),
    Scenario("latency/expiry", "Latency as a million keys expire at once", MassExpiry(), {},
             NO_MORE_THAN_REDIS, kinds=RESP_STORES, most_rounds=3),
    Scenario("latency/flush", "Latency during FLUSHALL ASYNC of a million keys", AsyncFlush(), {},
             NO_MORE_THAN_REDIS, kinds=RESP_STORES, most_rounds=3),
]

BRIEF_WAIT = (Target(at_most=10),)
FAIRNESS = [replace(scenario, name=f"fairness/{scenario.name}", most_rounds=3) for scenario in [
    Scenario("policy", "CONFIG SET of another policy, with 5 million keys",
             fairness.LongestWait(("CONFIG SET eviction-policy arc+d-fr",), seconds_after=3),
             {"keys": 5_000_000, "value_size": 32}, BRIEF_WAIT, kinds=(LAZYCACHE,)),
    Scenario("large-set", "An 8 MB SET after a seventh of 1.5 million keys were deleted",
             fairness.LongestWait(("SET large " + "v" * 8 * MEGABYTE,), deletes_every=7),
             {"keys": 1_500_000}, BRIEF_WAIT, kinds=RESP_STORES),
    Scenario("slow-reader", "32 slow SINTERCARDs, beside a writer of 100 KB values",
             fairness.LongestWait(("SINTERCARD 2 a b",) * 32, seconds_after=0,
                                  bystander=("SET other " + "v" * 100_000, "DEL other")),
             {"keys": 300_000, "write": "SADD a {key} ; SADD b {key}"}, BRIEF_WAIT,
             Settings(threads=2), kinds=(LAZYCACHE,)),
    Scenario("expiry", "SET PX 200 of new keys, pipeline 200", fairness.ExpiryBacklog(200),
             {"keys": 20_000_000, "pipeline": 200, "value_size": 32}, (Target(at_most=2),),
             kinds=RESP_STORES),
    Scenario("databases-idle", "No requests: 256 databases, and 1,000 expiries a second",
             fairness.ExpiringDatabases(), {}, (Target(at_most=2),), Settings(databases=256),
             kinds=RESP_STORES),
    Scenario("databases-evict", "All SET into a full 64 MB, with 1,000 databases in use",
             fairness.AmongDatabases(filled=0.25), EVICTING,
             (Target(at_least=0.8, times="lazycache, 1 database"),),
             Settings(megabytes=64, databases=1000), kinds=(LAZYCACHE,),
             variants=(Variant(LAZYCACHE, "1 database",
                               settings=Settings(megabytes=64, databases=1)),)),
    Scenario("pairs", "Two workers, and clients that open a busy connection and an idle one",
             fairness.WorkerBalance(), {**HEADLINE, "keys": 100_000, "idle_pairs": True},
             (Target(at_least=0.5),), Settings(threads=2), kinds=(LAZYCACHE,)),
    Scenario("watchers", "SETs of one key that 9,000 clients WATCH", fairness.Watchers(9000),
             {"reads": 0, "pipeline": 32, "write": "SET watched {value}"}, NO_MORE_THAN_REDIS,
             kinds=RESP_STORES),
]]

MEMORY = [
    Scenario("memory/32b-ttl", "Resident memory: 32-byte values with a TTL", BytesPerKey(),
             {"value_size": 32, "ttl": HOUR}, (Target(at_most=98),), most_rounds=1),
    Scenario("memory/100b", "Resident memory: 100-byte values", BytesPerKey(), {},
             (Target(at_most=180),), most_rounds=1),
    Scenario("memory/hash", "Resident memory: hashes of three 16-byte fields with a TTL",
             BytesPerKey(), {**SMALL_HASHES, "ttl": HOUR},
             NO_MORE_THAN_REDIS, kinds=RESP_STORES, most_rounds=1),
    Scenario("shifting", "Peak resident growth over a 128 MB limit, as value sizes shift",
             ShiftingSizes((100, 1000, 8000, 300)), {},
             (Target(at_most=1.25), Target(at_least=80, figure=FULLNESS)), Settings(megabytes=128),
             most_rounds=1),
    Scenario("bound/zunionstore", "32 pipelined ZUNIONSTOREs of 80,000 members, in 64 MB",
             PipelinePeak(("ZUNIONSTORE union 1 members",) * 32),
             {"keys": 80_000, "write": "ZADD members 1 {key}"}, (Target(at_most=1.25),),
             Settings(megabytes=64), kinds=RESP_STORES, most_rounds=1),
    Scenario("bound/bgsave", "Memory copied by GETs of a million keys during BGSAVE",
             CopiedDuringSave(), {"reads": 1, "pipeline": 32}, (Target(at_most=25),),
             kinds=RESP_STORES, most_rounds=1),
]

MISSES = [
    # Paced, because the clock of Redis's LRU ticks in seconds: a faster replay makes it miss more.
    Scenario("oltp", "Misses on the oltp trace in 8 MB, with TTLs", TraceMisses("oltp"),
             {**OLTP_PACE, "ttl": HOUR}, (Target(at_most=0.87, times=REDIS),),
             Settings(megabytes=8), most_rounds=1),
    Scenario("oltp/threads", "Misses on the oltp trace in 8 MB, with two threads",
             TraceMisses("oltp"), OLTP_PACE, (Target(at_most=0.85, times=REDIS),),
             Settings(megabytes=8, threads=2), kinds=RESP_STORES, most_rounds=1),
]
# Stands for a scenario for each file in TRACES.
EVERY_TRACE = Scenario(traces.GROUP, "Misses on every trace", TraceMisses("*"), {"pipeline": 16},
                       NO_MORE_THAN_REDIS, most_rounds=1)

RECORDS: Load = {"values": corpora.JSON, "value_size": 900}
COMPRESSING = Settings(megabytes=64, compression=True)
UNCOMPRESSED = Variant(LAZYCACHE, "compression off", settings=Settings(megabytes=64))
WITH_IT_OFF = f"{LAZYCACHE}, {UNCOMPRESSED.label}"

COMPRESSION = [
    Scenario("compression/json", "Keys held in 64 MB: JSON records of about 900 bytes", KeysHeld(),
             {**RECORDS, "keys": 400_000}, (Target(at_least=2.2, times=WITH_IT_OFF),), COMPRESSING,
             kinds=RESP_STORES, variants=(UNCOMPRESSED,), most_rounds=1),
    Scenario("compression/html", "Keys held in 64 MB: HTML pages of up to 64 KB", KeysHeld(),
             {"values": corpora.HTML, "value_size": 16_000, "keys": 50_000}, (), COMPRESSING,
             kinds=RESP_STORES, variants=(UNCOMPRESSED,), most_rounds=1),
    Scenario("compression/oltp", "Misses on the oltp trace in 12 MB, with JSON records",
             TraceMisses("oltp"), {**RECORDS, "pipeline": 16}, (Target(at_most=0.75, times=REDIS),),
             replace(COMPRESSING, megabytes=12), kinds=RESP_STORES,
             variants=(replace(UNCOMPRESSED, settings=Settings(megabytes=12)),), most_rounds=1),
    Scenario("compression/speed", "The headline load, with JSON records in a full 64 MB",
             Throughput(filled=0.3), {**HEADLINE, **RECORDS}, (Target(at_least=1.5, times=REDIS),),
             COMPRESSING, kinds=RESP_STORES, variants=(UNCOMPRESSED,)),
    Scenario("compression/random", "The headline load, with 900 random bytes in a full 64 MB",
             Throughput(filled=0.3), {**HEADLINE, **RECORDS, "values": corpora.RANDOM},
             (Target(at_least=0.97, times=WITH_IT_OFF),), COMPRESSING, kinds=(LAZYCACHE,),
             variants=(UNCOMPRESSED,)),
]

GROWTH = [
    Scenario("growth/memory", "Resident memory at 10 million keys: 32-byte values", BytesPerKey(),
             TEN_MILLION, (Target(at_most=1.1, times="lazycache, 1M keys"),), kinds=RESP_STORES,
             variants=(ONE_MILLION,), most_rounds=1),
    Scenario("growth/speed", "Pipeline 32, 90% GET, uniform over 10 million keys", Throughput(),
             {**TEN_MILLION, "reads": 0.9, "pipeline": 32}, kinds=RESP_STORES,
             variants=(ONE_MILLION,), most_rounds=3),
]

SNAPSHOTS = [
    Scenario(f"snapshot/{name}", f"SAVE and restart: {title}", SaveAndLoad(), load,
             (*NO_MORE_THAN_REDIS, Target(at_most=1, times=REDIS, figure=SAVE_SECONDS)),
             kinds=RESP_STORES)
    for name, title, load in list[tuple[str, str, Load]]([
        ("strings", "a million 100-byte values with a TTL", {"ttl": HOUR}),
        ("hashes", "a million hashes of three 16-byte fields", SMALL_HASHES),
    ])
]

REPLICATION = [
    Scenario("replication/primary", "A primary with one replica: pipeline 32, all SET, uniform",
             Feeding(), ALL_WRITES, (Target(at_least=3, times=REDIS),), kinds=RESP_STORES),
    Scenario("replication/replica", "A replica catches up after a stop: all SET, uniform",
             CatchingUp(), ALL_WRITES, (Target(at_least=2, times=REDIS),), kinds=RESP_STORES),
]

SCENARIOS = [*SPEED, *CPU, *TYPES, *LATENCY, *FAIRNESS, *MEMORY, *MISSES, *COMPRESSION,
             *GROWTH, *SNAPSHOTS, *REPLICATION]


def trace_scenario(name: str, plan: Plan) -> Scenario:
    experiment = TraceMisses(name)
    megabytes, multiplier = traces.fit(experiment.path(plan), plan)
    settings = Settings(megabytes=megabytes)
    return replace(EVERY_TRACE, name=f"{traces.GROUP}/{name}", settings=settings,
                   title=f"Misses on the {name} trace in {megabytes} MB",
                   experiment=replace(experiment, multiplier=multiplier),
                   variants=(Variant(REDIS, "allkeys-lfu",
                                     settings=replace(settings, maxmemory_policy="allkeys-lfu")),))


def select(names: list[str], plan: Plan) -> list[Scenario]:
    """A trace's scenario is made only if it is wanted, since that takes reading the trace."""
    by_trace = {f"{traces.GROUP}/{name}": name for name in traces.files_in(plan.traces)}
    choices = SCENARIOS + ([replace(EVERY_TRACE, name=name) for name in by_trace] or [EVERY_TRACE])
    for name in names:
        if not any(scenario.is_named_by(name) for scenario in choices):
            raise ValueError(f"unknown scenario '{name}': the choices are "
                             + ", ".join(scenario.name for scenario in choices))
    return [trace_scenario(by_trace[scenario.name], plan) if scenario.name in by_trace else scenario
            for scenario in choices if not names or any(map(scenario.is_named_by, names))]
