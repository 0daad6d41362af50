#include "protocol/number.h"
#include "server/base/text.h"
#include "server/config/directive.h"
#include "server/config/replication_settings.h"

struct replication_settings replication_settings;

static bool parse_primary(struct value_parse *parse)
{
    struct bytes rest = parse->input, host, port;
    if (!text_next_word(&rest, &host))
        return true;
    if (!text_next_word(&rest, &port) || text_count_words(rest))
        return value_refuse(parse, "wrong number of arguments");
    if (bytes_is(host, "no") && bytes_is(port, "one"))
        return true;
    int64_t number;
    if (!number_parse_integer(port, &number) || number < 0 || number > 65535)
        return value_refuse(parse, "Invalid master port");
    buffer_append(&parse->text, parse->input);
    return true;
}

static const struct value_type primary = {"a host and a port, or no one", parse_primary,
                                          .many_words = true};

static const char *const error_behaviors[] = {[PROPAGATION_ERRORS_IGNORED] = "ignore",
                                              [PROPAGATION_ERRORS_PANIC] = "panic",
                                              [PROPAGATION_ERRORS_PANIC_ON_REPLICAS] =
                                                  "panic-on-replicas",
                                              NULL};

#define SETTING(name) STORED_IN(replication_settings.name)

const struct directive replication_directives[] = {
    {"replicaof", "", CUSTOM(primary), READ_BY_NAME, ALIAS("slaveof"), IMMUTABLE, OMITTED_IF_EMPTY,
     HELP("The primary to follow. REPLICAOF changes it.")},
    {"masterauth", "", TEXT, READ_BY_NAME, SENSITIVE, ALIAS("primaryauth"),
     HELP("The password to give the primary.")},
    {"masteruser", "", TEXT, READ_BY_NAME, SENSITIVE, ALIAS("primaryuser"),
     HELP("The user to log in to the primary as.")},
    {"tls-replication", "no", BOOLEAN, SETTING(uses_tls), HELP("Reach the primary by TLS.")},
    {"replica-read-only", "yes", BOOLEAN, SETTING(is_read_only), ALIAS("slave-read-only"),
     HELP("Refuse clients' writes while a replica.")},
    {"replica-serve-stale-data", "yes", BOOLEAN, SETTING(serves_stale_data),
     ALIAS("slave-serve-stale-data"), HELP("Answer reads while the link to the primary is down.")},
    {"replica-ignore-maxmemory", "yes", BOOLEAN, SETTING(ignores_maxmemory),
     ALIAS("slave-ignore-maxmemory"), HELP("Leave eviction to the primary.")},
    {"replica-priority", "100", INTEGER(0, INT32_MAX), SETTING(priority), ALIAS("slave-priority"),
     HELP("Sentinel promotes the lowest, and never 0.")},
    {"replica-announced", "yes", BOOLEAN, SETTING(is_announced),
     HELP("Let Sentinel tell clients of this replica.")},
    {"replica-announce-ip", "", TEXT, READ_BY_NAME, ALIAS("slave-announce-ip"),
     HELP("The address at which others reach this replica.")},
    {"replica-announce-port", "0", INTEGER(0, 65535), SETTING(announced_port),
     ALIAS("slave-announce-port"), HELP("The port at which others reach this replica.")},
    {"propagation-error-behavior", "ignore", ONE_OF(error_behaviors), SETTING(error_behavior),
     HELP("Whether to exit when a command from the primary fails.")},
    {"repl-timeout", "60", INTEGER(1, INT32_MAX), SETTING(timeout),
     HELP("The seconds of silence after which either side drops the link.")},

    {"repl-ping-replica-period", "10", INTEGER(1, INT32_MAX), SETTING(ping_period),
     ALIAS("repl-ping-slave-period"), HELP("The seconds between pings to replicas.")},
    {"repl-backlog-size", "1mb", SIZE(1, INT64_MAX), SETTING(backlog_size),
     HELP("How much of the stream is kept for partial resyncs.")},
    {"repl-backlog-ttl", "3600", INTEGER(0, INT64_MAX), SETTING(backlog_ttl),
     HELP("The seconds for which it is kept with no replica; 0 for ever.")},
    {"repl-diskless-sync", "yes", BOOLEAN, SETTING(is_diskless),
     HELP("Send a full sync as it is made, with no file.")},
    {"repl-diskless-sync-delay", "5", INTEGER(0, INT32_MAX), SETTING(sync_delay),
     HELP("The least seconds from one full sync's fork to the next.")},
    {"repl-diskless-sync-max-replicas", "0", INTEGER(0, INT32_MAX), SETTING(sync_crowd),
     HELP("How many waiting replicas cut that delay short; 0 for no number.")},
    {"min-replicas-to-write", "0", INTEGER(0, INT32_MAX), SETTING(min_replicas),
     ALIAS("min-slaves-to-write"), HELP("Refuse writes with fewer replicas than this.")},
    {"min-replicas-max-lag", "10", INTEGER(0, INT32_MAX), SETTING(max_lag),
     ALIAS("min-slaves-max-lag"),
     HELP("The seconds after its last acknowledgement for which a replica counts.")},
    {0},
};
