/* What Redis after 7.0, and Valkey, have added for parts that this server does not have. */
#include "server/config/directive.h"

const struct directive newer_directives[] = {
    /* The append-only file and snapshots. */
    {"aof-load-broken", "no", BOOLEAN, NO_EFFECT},
    {"aof-load-broken-max-size", "4mb", SIZE(0, INT64_MAX), NO_EFFECT},
    {"aof-load-corrupt-tail-max-size", "0", SIZE(0, INT64_MAX), NO_EFFECT},
    {"rdb-version-check", "strict", ONE_OF(CHOICES("strict", "relaxed")), NO_EFFECT},

    /* Replication. */
    {"dual-channel-replication-enabled", "no", BOOLEAN, NO_EFFECT},
    {"repl-rdb-channel", "yes", BOOLEAN, NO_EFFECT, HIDDEN},
    {"replica-full-sync-buffer-limit", "0", SIZE(0, INT64_MAX), NO_EFFECT},

    /* Cluster. */
    {"cluster-announce-client-ipv4", "", TEXT, NO_EFFECT},
    {"cluster-announce-client-ipv6", "", TEXT, NO_EFFECT},
    {"cluster-announce-client-port", "0", INTEGER(0, 65535), NO_EFFECT},
    {"cluster-announce-client-tls-port", "0", INTEGER(0, 65535), NO_EFFECT},
    {"cluster-announce-human-nodename", "", TEXT, NO_EFFECT},
    {"cluster-blacklist-ttl", "60", INTEGER(0, INT64_MAX), NO_EFFECT},
    {"cluster-compatibility-sample-ratio", "0", INTEGER(0, 100), NO_EFFECT},
    {"cluster-databases", "1", INTEGER(1, INT32_MAX), NO_EFFECT},
    {"cluster-manual-failover-timeout", "5000", INTEGER(1, INT32_MAX), NO_EFFECT},
    {"cluster-slot-migration-handoff-max-lag-bytes", "1mb", SIZE(0, INT64_MAX), NO_EFFECT},
    {"cluster-slot-migration-write-pause-timeout", "10000", INTEGER(0, INT64_MAX), NO_EFFECT},
    {"cluster-slot-stats-enabled", "no", ANY_OF(CHOICES("no", "yes", "cpu", "net", "mem")),
     NO_EFFECT},

    /* Their event loops. Here a thread that serves no client accepts the connections. */
    {"active-defrag-cycle-us", "500", INTEGER(0, INT32_MAX), NO_EFFECT},
    {"events-per-io-thread", "2", INTEGER(0, INT32_MAX), NO_EFFECT},
    {"lookahead", "16", INTEGER(1, INT32_MAX), NO_EFFECT},
    {"max-new-connections-per-cycle", "10", INTEGER(1, INT32_MAX), NO_EFFECT},
    {"max-new-tls-connections-per-cycle", "1", INTEGER(1, INT32_MAX), NO_EFFECT},
    {"prefetch-batch-max-size", "16", INTEGER(0, INT32_MAX), NO_EFFECT},

    /* Types and encodings. */
    {"array-slice-size", "4096", INTEGER(0, INT32_MAX), NO_EFFECT},
    {"array-sparse-kmax", "10", INTEGER(0, INT32_MAX), NO_EFFECT},
    {"array-sparse-kmin", "5", INTEGER(0, INT32_MAX), NO_EFFECT},
    {"hash-min-template-entries", "0", INTEGER(0, INT64_MAX), NO_EFFECT},
    {"stream-idmp-duration", "100", INTEGER(0, INT64_MAX), NO_EFFECT},
    {"stream-idmp-maxsize", "100", INTEGER(0, INT64_MAX), NO_EFFECT},
    {"vset-force-single-threaded-execution", "no", BOOLEAN, NO_EFFECT},

    /* Logs and statistics. COMMANDLOG's slow commands are SLOWLOG's, and are set with those. */
    {"commandlog-large-reply-max-len", "128", INTEGER(0, INT64_MAX), NO_EFFECT},
    {"commandlog-large-request-max-len", "128", INTEGER(0, INT64_MAX), NO_EFFECT},
    {"commandlog-reply-larger-than", "1048576", INTEGER(-1, INT64_MAX), NO_EFFECT},
    {"commandlog-request-larger-than", "1048576", INTEGER(-1, INT64_MAX), NO_EFFECT},
    {"key-memory-histograms", "no", BOOLEAN, NO_EFFECT},
    {"log-format", "legacy", ONE_OF(CHOICES("legacy", "logfmt", "json")), NO_EFFECT},
    {"log-timestamp-format", "legacy", ONE_OF(CHOICES("legacy", "iso8601", "milliseconds")),
     NO_EFFECT},

    /* Replies always name Redis, and text is always compared as bytes. */
    {"extended-redis-compatibility", "no", BOOLEAN, NO_EFFECT},
    {"locale-collate", "", TEXT, NO_EFFECT},
    {0},
};
