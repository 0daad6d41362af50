"""Every scenario. Unless one says otherwise, its load is trial.DEFAULT_LOAD."""
from dataclasses import replace

from . import corpora, fairness, sizes, traces, upkeep
from .latency import AsyncFlush, MassExpiry, TableGrowth
from .memory import FULLNESS, BytesPerKey, CopiedDuringSave, KeysHeld, PipelinePeak, ShiftingSizes
from .peers import KINDS, LAZYCACHE, MEGABYTE, MEMCACHED, NULL, REDIS, Settings
from .replication import FULL_SYNCS, CatchingUp, Feeding, KeepingUp
from .scenario import BEST_RIVAL, Scenario, Target, Variant
from .snapshots import SaveAndLoad
from .speed import PER_CPU_SECOND, Efficiency, IdleCpu, RedisBenchmark, Throughput
from .traces import TraceMisses
from .trial import Load, Plan

HOUR = 3600
MOSTLY_READS: Load = {"reads": 0.9, "zipf": 1.0}
HEADLINE: Load = {**MOSTLY_READS, "pipeline": 32}
ALL_WRITES: Load = {"reads": 0, "pipeline": 32}
EVICTING: Load = {**ALL_WRITES, "keys": 4_000_000}
SMALL_HASHES: Load = {"workload": "hash", "value_size": 16}
TEN_MILLION: Load = {"keys": 10_000_000, "value_size": 32}

RESP_STORES = (LAZYCACHE, REDIS)
# memcached answers pipelined single gets slowly.
MULTIGET = Variant(MEMCACHED, "multi-key gets", {"multiget": True})
ONE_MILLION = Variant(LAZYCACHE, "1M keys", {"keys": 1_000_000}, is_base=True)
ONE_THREAD = Variant(LAZYCACHE, "1 thread", settings=Settings(megabytes=64), is_base=True)


def work_of(times: float) -> Target:
    """By CPU time, since with a fast server or large values it is the load that sets the rate."""
    return Target(at_least=times, times=BEST_RIVAL, figure=PER_CPU_SECOND)


SPEED = [
    Scenario("headline", "Pipeline 32, 90% GET, Zipf 1.0", Throughput(), HEADLINE, (work_of(2.6),),
             kinds=KINDS, variants=(MULTIGET,)),
    Scenario("set", "Pipeline 32, all SET, uniform", Throughput(), ALL_WRITES, (work_of(3),),
             kinds=KINDS),
    Scenario("evict", "Pipeline 32, all SET, 4 million keys into a full 64 MB",
             Throughput(filled=0.25), EVICTING, (work_of(2.6),), Settings(megabytes=64),
             variants=(Variant(LAZYCACHE, "d-fr",
                               settings=Settings(megabytes=64, policy="d-fr")),)),
    Scenario("unpipelined", "No pipelining, 90% GET", Throughput(), MOSTLY_READS,
             (work_of(1.2), Target(at_least=0.95, times=NULL)), kinds=KINDS),
    Scenario("values/16kb", "16 KB values, 90% GET", Throughput(),
             {**MOSTLY_READS, "value_size": 16 * 1024, "keys": 20_000}, kinds=KINDS),
    Scenario("values/1mb", "1 MB values, 90% GET", Throughput(),
             {**MOSTLY_READS, "value_size": MEGABYTE, "keys": 300}),
    # A mixture hides that a server is quick one way and slow the other.
    *(Scenario(f"values/{command}-{size.replace(' ', '')}".lower(), f"{size} values, all {command}",
               Efficiency(), {"reads": int(command == "GET"), "value_size": 1024 * kilobytes,
                              "keys": 256 * 1024 // kilobytes}, (work_of(times),),
               kinds=RESP_STORES, most_rounds=3)
      for command, size, kilobytes, times in [("GET", "16 KB", 16, 1.15),
                                              ("GET", "256 KB", 256, 1.1),
                                              ("SET", "256 KB", 256, 1.05),
                                              ("SET", "4 MB", 4096, 1)]),
    Scenario("connections", "5,000 connections, 90% GET", Throughput(),
             {**MOSTLY_READS, "connections": 5000}, kinds=KINDS, most_rounds=3),
    Scenario("multi", "MULTI, pipeline 32, 90% reads", Throughput(),
             {**HEADLINE, "workload": "multi"}, kinds=RESP_STORES),
    Scenario("evalsha", "EVALSHA, pipeline 32, 90% reads", Throughput(),
             {**HEADLINE, "workload": "script"}, kinds=RESP_STORES),
    Scenario("advisor", "The advisor's cost: the headline load in 128 MB", Throughput(), HEADLINE,
             (Target(at_least=0.97, times="lazycache, advisor off"),), Settings(megabytes=128),
             kinds=(LAZYCACHE,),
             variants=(Variant(LAZYCACHE, "advisor off", is_base=True,
                               settings=Settings(megabytes=128, advisor=False)),)),
    Scenario("threads", "16 threads on two cores: half SET, evicting",
             Throughput(), {**HEADLINE, "reads": 0.5},
             (Target(at_least=0.5, times="lazycache, 1 thread"),),
             Settings(megabytes=64, threads=16), kinds=(LAZYCACHE, MEMCACHED),
             variants=(ONE_THREAD,)),
    Scenario("idle", "CPU use with no clients: 100,000 keys with a TTL", IdleCpu(),
             {"keys": 100_000, "ttl": HOUR}, (Target(at_most=1),), most_rounds=3),
]

CPU = [
    Scenario("cpu/evict", "Two threads against one: pipeline 32, all SET into a full 64 MB",
             Efficiency(filled=0.25), EVICTING,
             (Target(at_least=0.8, times="lazycache, 1 thread"),),
             Settings(megabytes=64, threads=2), kinds=(LAZYCACHE,),
             variants=(ONE_THREAD,)),
    *(Scenario(f"cpu/{name}", f"{name.upper()} on 300,000 hashes of three fields, pipeline 32",
               Efficiency(), {**SMALL_HASHES, "keys": 300_000, "pipeline": 32, **load},
               kinds=RESP_STORES)
      for name, load in dict[str, Load](hset={"reads": 0}, hget={"reads": 1},
                                        hgetall={"reads": 1, "read": "HGETALL {key}"}).items()),
]

TYPES = [
    Scenario(f"types/{name}", f"redis-benchmark's {name.upper()}, pipeline 32", experiment,
             {"pipeline": 32}, (work_of(2),) if name in ("sadd", "hset", "zadd") else (),
             kinds=RESP_STORES, most_rounds=3)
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
             kinds=(*RESP_STORES, NULL), most_rounds=3),
    Scenario("latency/expiry", "Latency as a million keys expire at once", MassExpiry(), {},
             kinds=RESP_STORES, most_rounds=3),
    Scenario("latency/flush", "Latency during FLUSHALL ASYNC of a million keys", AsyncFlush(), {},
             kinds=RESP_STORES, most_rounds=3),
]

BRIEF_WAIT = (Target(at_most=10),)
FAIRNESS = [replace(scenario, name=f"fairness/{scenario.name}", most_rounds=3) for scenario in [
    Scenario("policy", "CONFIG SET of another policy, with 5 million keys",
             fairness.LongestWait(("CONFIG SET eviction-policy arc+d-fr",), seconds_after=3),
             {"keys": 5_000_000, "value_size": 32}, BRIEF_WAIT, kinds=(LAZYCACHE,)),
    Scenario("large-set", "An 8 MB SET after a seventh of 1.5 million keys were deleted",
             fairness.LongestWait(("SET large " + "v" * 8 * MEGABYTE,), deletes_every=7),
             {"keys": 1_500_000}, BRIEF_WAIT, kinds=RESP_STORES),
    Scenario("evicting-set", "A 16 MB SET into a full 256 MB of small keys",
             fairness.LongestWait(("SET large " + "v" * 16 * MEGABYTE,)),
             {"keys": 2_000_000}, BRIEF_WAIT, Settings(megabytes=256), kinds=RESP_STORES),
    Scenario("postponed", "The old deadline of 3 million keys that were given a later one",
             upkeep.PostponedDeadline(seconds_after=1.5), {"keys": 3_000_000, "value_size": 32},
             BRIEF_WAIT, kinds=RESP_STORES),
    Scenario("lowered-limit", "A full 2 GB has its maxmemory lowered by a third",
             upkeep.LoweredLimit(seconds_after=4), {"keys": 2_200_000, "value_size": 900},
             BRIEF_WAIT, Settings(megabytes=2048), kinds=RESP_STORES),
    Scenario("flush-large", "FLUSHALL ASYNC of 1,500 strings of 1 MB",
             fairness.LongestWait(("FLUSHALL ASYNC",), seconds_after=2),
             {"keys": 1500, "write": "SETRANGE {key} 1000000 x"}, BRIEF_WAIT, kinds=RESP_STORES),
    # The SETs must take back some of the room that the first set has yet to give up.
    Scenario("unlink", "In a full 256 MB: two UNLINKs of sorted sets of 500,000, and 2 MB of SETs",
             upkeep.BesideSortedSets((
                 "UNLINK a", *(f"SET {key} {'v' * 100_000}" for key in range(20)), "UNLINK b")),
             {"keys": 2_000_000}, BRIEF_WAIT, Settings(megabytes=256), kinds=RESP_STORES),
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
             variants=(Variant(LAZYCACHE, "1 database", is_base=True,
                               settings=Settings(megabytes=64, databases=1)),)),
    Scenario("pairs", "Two workers, and clients that open a busy connection and an idle one",
             fairness.WorkerBalance(), {**HEADLINE, "keys": 100_000, "idle_pairs": True},
             (Target(at_least=0.5),), Settings(threads=2), kinds=(LAZYCACHE,)),
    Scenario("watchers", "SETs of one key that 9,000 clients WATCH", fairness.Watchers(9000),
             {"reads": 0, "pipeline": 32, "write": "SET watched {value}"},
             kinds=RESP_STORES),
]]

MEMORY = [
    Scenario("memory/32b-ttl", "Resident memory: 32-byte values with a TTL", BytesPerKey(),
             {"value_size": 32, "ttl": HOUR}, (Target(at_most=98),), most_rounds=1),
    Scenario("memory/100b", "Resident memory: 100-byte values", BytesPerKey(), {},
             (Target(at_most=180), Target(at_most=0.97, times=BEST_RIVAL)), most_rounds=1),
    Scenario("memory/hash", "Resident memory: hashes of three 16-byte fields with a TTL",
             BytesPerKey(), {**SMALL_HASHES, "ttl": HOUR}, kinds=RESP_STORES, most_rounds=1),
    Scenario("memory/hash-no-ttl", "Resident memory: hashes of three 16-byte fields", BytesPerKey(),
             SMALL_HASHES, (Target(at_most=0.95, times=BEST_RIVAL),), kinds=RESP_STORES,
             most_rounds=1),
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

OLTP_CACHE = Settings(megabytes=sizes.LEAST_MEGABYTES)
OLTP_TITLE = f"Misses on the oltp trace in {OLTP_CACHE.megabytes} MB, with invented sizes"
MISSES = [
    Scenario("oltp", f"{OLTP_TITLE} and TTLs", TraceMisses("oltp"), {"ttl": HOUR}, (), OLTP_CACHE),
    Scenario("oltp/threads", f"{OLTP_TITLE} and two threads", TraceMisses("oltp"), {}, (),
             replace(OLTP_CACHE, threads=2), kinds=RESP_STORES),
]
# Stands for a scenario for each file in TRACES.
EVERY_TRACE = Scenario(traces.GROUP, "Misses on every trace", TraceMisses("*"), {})

RECORDS: Load = {"values": corpora.JSON, "value_size": 900}
COMPRESSING = Settings(megabytes=64, compression=True)
UNCOMPRESSED = Variant(LAZYCACHE, "compression off", settings=Settings(megabytes=64), is_base=True)
WITH_IT_OFF = f"{LAZYCACHE}, {UNCOMPRESSED.label}"

COMPRESSION = [
    Scenario("compression/json", "Keys held in 64 MB: JSON records of about 900 bytes", KeysHeld(),
             {**RECORDS, "keys": 400_000}, (Target(at_least=2.2, times=WITH_IT_OFF),), COMPRESSING,
             kinds=RESP_STORES, variants=(UNCOMPRESSED,), most_rounds=1),
    Scenario("compression/html", "Keys held in 64 MB: HTML pages of up to 64 KB", KeysHeld(),
             {"values": corpora.HTML, "value_size": 16_000, "keys": 50_000}, (), COMPRESSING,
             kinds=RESP_STORES, variants=(UNCOMPRESSED,), most_rounds=1),
    Scenario("compression/oltp", "Misses on the oltp trace in 12 MB, with JSON records",
             TraceMisses("oltp"), RECORDS, (),
             replace(COMPRESSING, megabytes=12), kinds=RESP_STORES,
             variants=(replace(UNCOMPRESSED, settings=Settings(megabytes=12)),), most_rounds=1),
    Scenario("compression/speed", "The headline load, with JSON records in a full 64 MB",
             Throughput(filled=0.3), {**HEADLINE, **RECORDS}, (),
             COMPRESSING, kinds=RESP_STORES, variants=(UNCOMPRESSED,)),
    Scenario("compression/random", "The headline load, with 900 random bytes in a full 64 MB",
             Throughput(filled=0.3), {**HEADLINE, **RECORDS, "values": corpora.RANDOM},
             (Target(at_least=0.97, times=WITH_IT_OFF),), COMPRESSING, kinds=(LAZYCACHE,),
             variants=(UNCOMPRESSED,)),
    Scenario("compression/load", "Loading 200,000 JSON records into 16 MB", upkeep.LoadOverLimit(),
             {**RECORDS, "keys": 200_000}, (), replace(COMPRESSING, megabytes=16),
             kinds=(LAZYCACHE,), most_rounds=3,
             variants=(replace(UNCOMPRESSED, settings=Settings(megabytes=16)),)),
    Scenario("compression/hot", "GETs of a compressed 500 KB value that turns hot in a full 64 MB",
             upkeep.TurnedHot(500_000), {**RECORDS, "keys": 300_000}, (), COMPRESSING,
             kinds=(LAZYCACHE,), variants=(UNCOMPRESSED,), most_rounds=3),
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
             kinds=RESP_STORES)
    for name, title, load in list[tuple[str, str, Load]]([
        ("strings", "a million 100-byte values with a TTL", {"ttl": HOUR}),
        ("hashes", "a million hashes of three 16-byte fields", SMALL_HASHES),
    ])
]

REPLICATION = [
    Scenario("replication/primary", "A primary with one replica: pipeline 32, all SET, uniform",
             Feeding(), ALL_WRITES, kinds=RESP_STORES),
    Scenario("replication/replica", "A replica catches up after a stop: all SET, uniform",
             CatchingUp(), ALL_WRITES, kinds=RESP_STORES),
    Scenario("replication/large", "A primary with one replica: all SET, 100 KB values", KeepingUp(),
             {"reads": 0, "value_size": 100_000, "keys": 1000},
             (Target(at_most=1, figure=FULL_SYNCS),), kinds=RESP_STORES, most_rounds=3),
]

SCENARIOS = [*SPEED, *CPU, *TYPES, *LATENCY, *FAIRNESS, *MEMORY, *MISSES, *COMPRESSION,
             *GROWTH, *SNAPSHOTS, *REPLICATION]


def trace_scenario(name: str, plan: Plan) -> Scenario:
    replay = traces.replay_of(name, plan)
    settings = Settings(megabytes=replay.megabytes)
    return replace(EVERY_TRACE, name=f"{traces.GROUP}/{name}", settings=settings,
                   title=f"Misses on the {name} trace in {replay.megabytes} MB, "
                         f"with {replay.sizes}",
                   experiment=TraceMisses(name, replay.sizes),
                   variants=(Variant(REDIS, "allkeys-lfu", only=REDIS,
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
