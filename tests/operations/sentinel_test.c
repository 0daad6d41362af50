#include <stdio.h>

#include "tests/operations/companion.h"
#include "tests/operations/page.h"
#include "tests/operations/writers.h"

#define PASSWORD "secret"

enum {
    MACHINES = 3
};

static struct machine machines[MACHINES];
static struct link *sentinels[MACHINES];

static void show_logs(void)
{
    char *logs;
    test_shell(test_format("cd %s && tail -n 30 *.log */*.log", test_scratch_path("")), &logs);
    fputs(logs, stderr);
}

/* Returns once each Sentinel has found the others, and takes this machine for the primary. */
static void await_agreement(const struct machine *primary, int replicas)
{
    const char *view = test_format("status=ok,address=%s,slaves=%d,sentinels=%d", primary->address,
                                   replicas, MACHINES);
    for (int i = 0; i < MACHINES; i++)
        WAIT_UNTIL(strstr(ask(sentinels[i], "INFO sentinel"), view));
}

static bool knows_replicas_well(struct link *sentinel)
{
    const char *replicas = ask(sentinel, "SENTINEL REPLICAS cache");
    return !strstr(replicas, "master-link-status, err") && !strstr(replicas, "disconnected");
}

static void set_up(enum node_kind primary_kind, enum node_kind replica_kind)
{
    test_on_failure(show_logs);
    for (int i = 0; i < MACHINES; i++) {
        machines[i] = machine_install(i ? replica_kind : primary_kind, PASSWORD);
        machine_run(&machines[i],
                    test_format("primary=%s self=%s password=" PASSWORD "\n%s", machines[0].address,
                                machines[i].address,
                                commands_in("docs/operations.md", "run this on each machine")));
        sentinels[i] = machine_sentinel(&machines[i]);
        /* It would ask each ten seconds, and stand still for thirty if the machine were busy. */
        EXPECT(sentinels[i], "SENTINEL DEBUG info-period 300 tilt-trigger 600000", "OK");
    }
    await_agreement(&machines[0], MACHINES - 1);
    for (int i = 0; i < MACHINES; i++)
        WAIT_UNTIL(knows_replicas_well(sentinels[i]));
}

static struct machine *await_promotion(void)
{
    const char *old = test_format("address=%s,", machines[0].address);
    WAIT_UNTIL(!strstr(ask(sentinels[0], "INFO sentinel"), old));
    const char *info = ask(sentinels[0], "INFO sentinel");
    int chosen = strstr(info, test_format("address=%s,", machines[1].address)) ? 1 : 2;
    await_agreement(&machines[chosen], MACHINES - 1);
    machine_await_following(&machines[MACHINES - chosen], &machines[chosen]);
    return &machines[chosen];
}

static void start_ioredis(void)
{
    companion_launch(test_format(
        "${NODE:-node} tests/operations/sentinel_client.js " PASSWORD " %d %d %d",
        machines[0].sentinel.port, machines[1].sentinel.port, machines[2].sentinel.port));
}

static void await_ioredis(struct link *primary)
{
    int64_t count = ask_integer(primary, "INCRBY count 0");
    WAIT_UNTIL(ask_integer(primary, "INCRBY count 0") > count);
    ask(primary, "DEL pongs");
    WAIT_UNTIL(ask_integer(primary, "PUBLISH ping hello") > 0);
    WAIT_UNTIL(ask_integer(primary, "LLEN pongs") > 0);
}

TEST(a_killed_primary_is_replaced_and_comes_back_as_a_replica)
{
    set_up(NODE_LAZYCACHE, NODE_LAZYCACHE);
    start_ioredis();
    struct link *link = machine_node(&machines[0]).link;
    await_ioredis(link);
    EXPECT(link, "SET kept yes", "OK");
    EXPECT(link, "WAIT 2 0", "2");

    machine_crash(&machines[0]);
    struct machine *promoted = await_promotion();
    link = machine_node(promoted).link;
    await_ioredis(link);
    EXPECT(link, "GET kept", "yes");
    CHECK_INT(info_integer(link, "sync_full"), 0);

    machine_start(&machines[0], "");
    machine_await_following(&machines[0], promoted);
    EXPECT(machine_node(&machines[0]).link, "GET kept", "yes");

    /* With no Sentinel left, the roles can only come from the files. */
    for (int i = 0; i < MACHINES; i++)
        machine_run(&machines[i], "redis-cli -e -p $sentinel_port SHUTDOWN");
    for (int i = 0; i < MACHINES; i++) {
        machine_crash(&machines[i]);
        machine_start(&machines[i], "");
        CHECK(machine_shows(&machines[i],
                            &machines[i] == promoted
                                ? "role:master"
                                : test_format("master_port:%d\r", promoted->server.port)));
    }
}

TEST(sentinel_failover_makes_redis_follow_lazycache_and_ioredis_move)
{
    set_up(NODE_REDIS, NODE_LAZYCACHE);
    start_ioredis();
    await_ioredis(machine_node(&machines[0]).link);
    EXPECT(sentinels[0], "SENTINEL FAILOVER cache", "OK");
    struct machine *promoted = await_promotion();
    machine_await_following(&machines[0], promoted);
    await_ioredis(machine_node(promoted).link);
}

static void cut_over(const struct machine *old, const struct machine *new)
{
    char *step = cut_over_step(old, new, "If Sentinel watches the old server");
    machine_run(
        new, test_format("sentinel=127.0.0.1:%d group=cache\n%s", machines[0].sentinel.port, step));
    await_agreement(new, MACHINES);
    machine_await_following(old, new);
    for (int i = 1; i < MACHINES; i++)
        machine_await_following(&machines[i], new);
    writers_await_progress();
}

TEST(a_cut_over_under_sentinel_loses_no_acknowledged_write_either_way)
{
    set_up(NODE_REDIS, NODE_REDIS);
    struct machine *redis = &machines[0], lazycache = machine_install(NODE_LAZYCACHE, PASSWORD);
    machine_start(&lazycache, "requirepass " PASSWORD "\nreplica-priority 0");
    writers_start(redis, &lazycache);
    machine_run(&lazycache, cut_over_step(redis, &lazycache, "Copy the data"));
    cut_over(redis, &lazycache);
    cut_over(&lazycache, redis);
    writers_check(machine_node(redis).link);
}
