/* The commands of a cluster. */
#include "server/commands/common/help.h"

static void no_cluster(struct call *call)
{
    call_fail(call, "ERR This instance has cluster support disabled");
}

#define NO_CLUSTER .summary = "Fails, since there is no cluster."
#define CLUSTER(name, ...)                                   \
    {                                                        \
        "cluster|" name, no_cluster, __VA_ARGS__, NO_CLUSTER \
    }
#define VARIES .tips = "nondeterministic_output"
#define CHANGES (CMD_ADMIN | CMD_STALE | CMD_NO_ASYNC_LOADING)
#define ROUTES .categories = CATEGORY_CONNECTION, NO_CLUSTER

static struct command cluster_commands[] = {
    {"asking", no_cluster, 1, CMD_FAST, ROUTES},
    {"readonly", no_cluster, 1, CMD_ANY_STATE | CMD_FAST, ROUTES},
    {"readwrite", no_cluster, 1, CMD_ANY_STATE | CMD_FAST, ROUTES},
    {"cluster", NULL, -2, NO_CLUSTER},
    CLUSTER("addslots", -3, CHANGES),
    CLUSTER("addslotsrange", -4, CHANGES),
    CLUSTER("bumpepoch", 2, CHANGES, VARIES),
    CLUSTER("count-failure-reports", 3, CMD_ADMIN | CMD_STALE, VARIES),
    CLUSTER("countkeysinslot", 3, CMD_STALE),
    CLUSTER("delslots", -3, CHANGES),
    CLUSTER("delslotsrange", -4, CHANGES),
    CLUSTER("failover", -2, CHANGES),
    CLUSTER("flushslots", 2, CHANGES),
    CLUSTER("forget", 3, CHANGES),
    CLUSTER("getkeysinslot", 4, CMD_STALE, VARIES),
    CLUSTER("help", 2, CMD_ANY_STATE),
    CLUSTER("info", 2, CMD_STALE, VARIES),
    CLUSTER("keyslot", 3, CMD_STALE),
    CLUSTER("links", 2, CMD_STALE, VARIES),
    CLUSTER("meet", -4, CHANGES),
    CLUSTER("myid", 2, CMD_STALE),
    CLUSTER("myshardid", 2, CMD_STALE, VARIES),
    CLUSTER("nodes", 2, CMD_STALE, VARIES),
    CLUSTER("replicas", 3, CMD_ADMIN | CMD_STALE, VARIES),
    CLUSTER("replicate", 3, CHANGES),
    CLUSTER("reset", -2, CMD_ADMIN | CMD_NOSCRIPT | CMD_STALE),
    CLUSTER("saveconfig", 2, CHANGES),
    CLUSTER("set-config-epoch", 3, CHANGES),
    CLUSTER("setslot", -4, CHANGES),
    CLUSTER("shards", 2, CMD_STALE, VARIES),
    CLUSTER("slaves", 3, CMD_ADMIN | CMD_STALE, VARIES),
    CLUSTER("slots", 2, CMD_STALE, VARIES),
};
COMMAND_FAMILY(cluster_commands, "cluster", 0)
