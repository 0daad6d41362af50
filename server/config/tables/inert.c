/* The directives of the parts of Redis that this server does not have. */
#include "server/config/directive.h"

const struct directive inert_directives[] = {
    /* The append-only file. */
    {"appendonly", "no", BOOLEAN,
     REFUSED("there is no append-only file, so writes would not survive a crash. "
             "To go on with snapshots alone, SAVE on the old server, and here set `appendonly no` "
             "and a `save` rule")},
    {"appenddirname", "appendonlydir", FILE_NAME, NO_EFFECT, IMMUTABLE},
    {"appendfilename", "appendonly.aof", FILE_NAME, NO_EFFECT, IMMUTABLE},
    {"appendfsync", "everysec", ONE_OF(CHOICES("everysec", "always", "no")), NO_EFFECT},
    {"aof-disable-auto-gc", "no", BOOLEAN, NO_EFFECT},
    {"aof-load-truncated", "yes", BOOLEAN, NO_EFFECT},
    {"aof-rewrite-incremental-fsync", "yes", BOOLEAN, NO_EFFECT},
    {"aof-timestamp-enabled", "no", BOOLEAN, NO_EFFECT},
    {"aof-use-rdb-preamble", "yes", BOOLEAN, NO_EFFECT},
    {"aof_rewrite_cpulist", "", TEXT, NO_EFFECT, IMMUTABLE, ALIAS("aof-rewrite-cpulist")},
    {"auto-aof-rewrite-min-size", "64mb", SIZE(0, INT64_MAX), NO_EFFECT},
    {"auto-aof-rewrite-percentage", "100", INTEGER(0, INT32_MAX), NO_EFFECT},
    {"no-appendfsync-on-rewrite", "no", BOOLEAN, NO_EFFECT},

    /* Ways to tune replication that have no counterpart here. */
    {"rdb-del-sync-files", "no", BOOLEAN, NO_EFFECT},
    {"repl-disable-tcp-nodelay", "no", BOOLEAN, NO_EFFECT},
    {"repl-diskless-load", "disabled",
     ONE_OF(CHOICES("disabled", "on-empty-db", "swapdb", "flush-before-load", "flushdb")),
     NO_EFFECT},
    {"replica-ignore-disk-write-errors", "no", BOOLEAN, NO_EFFECT},
    {"replica-lazy-flush", "no", BOOLEAN, NO_EFFECT, ALIAS("slave-lazy-flush")},

    /* Cluster, Sentinel and modules. */
    {"cluster-enabled", "no", BOOLEAN, IMMUTABLE,
     REFUSED("there is no cluster mode. For clients that need a cluster, `cluster-emulation yes` "
             "makes this server one node that owns every slot")},
    {"cluster-allow-pubsubshard-when-down", "yes", BOOLEAN, NO_EFFECT},
    {"cluster-allow-reads-when-down", "no", BOOLEAN, NO_EFFECT},
    {"cluster-allow-replica-migration", "yes", BOOLEAN, NO_EFFECT},
    {"cluster-config-file", "nodes.conf", TEXT, NO_EFFECT, IMMUTABLE},
    {"cluster-link-sendbuf-limit", "0", SIZE(0, INT64_MAX), NO_EFFECT},
    {"cluster-migration-barrier", "1", INTEGER(0, INT32_MAX), NO_EFFECT},
    {"cluster-node-timeout", "15000", INTEGER(0, INT64_MAX), NO_EFFECT},
    {"cluster-port", "0", INTEGER(0, 65535), NO_EFFECT, IMMUTABLE},
    {"cluster-replica-no-failover", "no", BOOLEAN, NO_EFFECT, ALIAS("cluster-slave-no-failover")},
    {"cluster-replica-validity-factor", "10", INTEGER(0, INT32_MAX), NO_EFFECT,
     ALIAS("cluster-slave-validity-factor")},
    {"cluster-require-full-coverage", "yes", BOOLEAN, NO_EFFECT},
    {"sentinel", "", LINES(0, INT32_MAX), REFUSED("there is no Sentinel mode")},
    {"loadmodule", "", LINES(1, INT32_MAX),
     REFUSED("modules cannot be loaded, so their commands would be missing")},

    /* Redis's event loop. */
    {"hz", "10", INTEGER(0, INT32_MAX), NO_EFFECT},
    {"dynamic-hz", "yes", BOOLEAN, NO_EFFECT},
    {"io-threads", "1", INTEGER(1, 128), NO_EFFECT, IMMUTABLE},
    {"io-threads-do-reads", "no", BOOLEAN, NO_EFFECT, IMMUTABLE},

    /* Names that Redis itself ignores. */
    {"list-max-ziplist-entries", "", LINES(1, 1), NO_EFFECT},
    {"list-max-ziplist-value", "", LINES(1, 1), NO_EFFECT},
    {"lua-replicate-commands", "", LINES(1, 1), NO_EFFECT},
    {0},
};
