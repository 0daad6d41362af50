/* The commands of a cluster. Under cluster-emulation they tell of one node that owns every slot. */
#include "server/commands/cluster/node.h"
#include "server/commands/cluster/slots.h"
#include "server/commands/common/help.h"
#include "server/config/cluster_settings.h"
#include "server/stats/info.h"

static bool is_emulated(const struct call *call)
{
    (void)call;
    return cluster_settings.is_emulated;
}

/* No key is ever on another node, so there is no routing to change. */
static void accept_routing(struct call *call)
{
    reply_ok(call->reply);
}

static void refuse_change(struct call *call)
{
    call_fail(call, "ERR With cluster-emulation there is one node, which owns every slot, and that "
                    "cannot be changed");
}

#define IF_EMULATED(command, handler)                                          \
    static void command(struct call *call)                                     \
    {                                                                          \
        if (is_emulated(call))                                                 \
            handler(call);                                                     \
        else                                                                   \
            call_fail(call, "ERR This instance has cluster support disabled"); \
    }

IF_EMULATED(routing_command, accept_routing)
IF_EMULATED(change_command, refuse_change)
IF_EMULATED(cluster_help_command, help_command)
IF_EMULATED(count_failure_reports_command, cluster_count_failure_reports)
IF_EMULATED(countkeysinslot_command, cluster_countkeysinslot)
IF_EMULATED(getkeysinslot_command, cluster_getkeysinslot)
IF_EMULATED(info_command, cluster_info)
IF_EMULATED(keyslot_command, cluster_keyslot)
IF_EMULATED(links_command, cluster_links)
IF_EMULATED(myid_command, cluster_myid)
IF_EMULATED(myshardid_command, cluster_myshardid)
IF_EMULATED(nodes_command, cluster_nodes)
IF_EMULATED(replicas_command, cluster_replicas)
IF_EMULATED(shards_command, cluster_shards)
IF_EMULATED(slots_command, cluster_slots)

#define VARIES .tips = "nondeterministic_output"
#define ROUTES \
    .categories = CATEGORY_CONNECTION, .summary = "Has no effect, since there is one node."
#define CHANGES (CMD_ADMIN | CMD_STALE | CMD_NO_ASYNC_LOADING)
#define REFUSED .summary = "Fails, since the cluster cannot be changed."
#define LISTS_REPLICAS                                                       \
    replicas_command, 3, CMD_ADMIN | CMD_STALE, VARIES, .syntax = "node-id", \
                                                        .summary = "Gives an empty list."

static struct command cluster_commands[] = {
    {"asking", routing_command, 1, CMD_FAST, ROUTES},
    {"readonly", routing_command, 1, CMD_ANY_STATE | CMD_FAST, ROUTES},
    {"readwrite", routing_command, 1, CMD_ANY_STATE | CMD_FAST, ROUTES},
    {"cluster", NULL, -2,
     .summary = "Describes a cluster of one node, if cluster-emulation is on."},
    {"cluster|slots", slots_command, 2, CMD_STALE, VARIES,
     .summary = "Gives the range of slots, and where to connect for it."},
    {"cluster|shards", shards_command, 2, CMD_STALE, VARIES,
     .summary = "Describes the shard and its node."},
    {"cluster|nodes", nodes_command, 2, CMD_STALE, VARIES,
     .summary = "Describes the node in a line of text."},
    {"cluster|info", info_command, 2, CMD_STALE, VARIES,
     .summary = "Gives the state of the cluster."},
    {"cluster|myid", myid_command, 2, CMD_STALE, .summary = "Gives the node's ID."},
    {"cluster|myshardid", myshardid_command, 2, CMD_STALE, VARIES,
     .summary = "Gives the shard's ID."},
    {"cluster|keyslot", keyslot_command, 3, CMD_STALE, .syntax = "key",
     .summary = "Gives the slot that a key belongs to."},
    {"cluster|countkeysinslot", countkeysinslot_command, 3, CMD_STALE | CMD_ROAMS,
     .roams_for = is_emulated, .syntax = "slot",
     .summary = "Counts the keys of a slot. All other clients wait meanwhile."},
    {"cluster|getkeysinslot", getkeysinslot_command, 4, CMD_STALE | CMD_ROAMS, VARIES,
     .roams_for = is_emulated, .syntax = "slot count",
     .summary = "Lists keys of a slot. All other clients wait meanwhile."},
    {"cluster|links", links_command, 2, CMD_STALE, VARIES, .summary = "Gives an empty list."},
    {"cluster|replicas", LISTS_REPLICAS},
    {"cluster|slaves", LISTS_REPLICAS},
    {"cluster|count-failure-reports", count_failure_reports_command, 3, CMD_ADMIN | CMD_STALE,
     VARIES, .syntax = "node-id", .summary = "Gives 0, since no other node could report one."},
    {"cluster|addslots", change_command, -3, CHANGES, REFUSED},
    {"cluster|addslotsrange", change_command, -4, CHANGES, REFUSED},
    {"cluster|bumpepoch", change_command, 2, CHANGES, VARIES, REFUSED},
    {"cluster|delslots", change_command, -3, CHANGES, REFUSED},
    {"cluster|delslotsrange", change_command, -4, CHANGES, REFUSED},
    {"cluster|failover", change_command, -2, CHANGES, REFUSED},
    {"cluster|flushslots", change_command, 2, CHANGES, REFUSED},
    {"cluster|forget", change_command, 3, CHANGES, REFUSED},
    {"cluster|meet", change_command, -4, CHANGES, REFUSED},
    {"cluster|replicate", change_command, 3, CHANGES, REFUSED},
    {"cluster|reset", change_command, -2, CMD_ADMIN | CMD_NOSCRIPT | CMD_STALE, REFUSED},
    {"cluster|saveconfig", change_command, 2, CHANGES, REFUSED},
    {"cluster|set-config-epoch", change_command, 3, CHANGES, REFUSED},
    {"cluster|setslot", change_command, -4, CHANGES, REFUSED},
    {"cluster|help", cluster_help_command, 2, CMD_ANY_STATE, .summary = "Lists these subcommands."},
};
COMMAND_FAMILY(cluster_commands, "cluster", 0)

static void write_cluster(struct info *info)
{
    info_gauge(info, "cluster_enabled", "1 if the server poses as a cluster.",
               cluster_settings.is_emulated);
}
INFO_FIELDS(INFO_CLUSTER, write_cluster)
