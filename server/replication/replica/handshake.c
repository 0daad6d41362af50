#include "server/replication/replica/handshake.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

#include "protocol/number.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/base/text.h"
#include "server/config/config.h"
#include "server/config/replication_settings.h"
#include "server/config/settings.h"
#include "server/config/tls_settings.h"
#include "server/replication/replica/failover.h"

/* Valkey sends an RDB that suits this. With none, it gives up on a hash that has field TTLs. */
#define VALKEY_VERSION_READ "9.1.0"

static bool fail_for_answer(struct uplink *link, const char *command, struct bytes answer)
{
    /* A failure would keep it from roaming, so this comes first. */
    if (failover_state() == FAILOVER_HANDS_OVER && uplink_roam(link)) {
        log_warning("The failover's target answered %s with \"%.*s\".", command,
                    BYTES_PRINTF(bytes_truncate(answer, 200)));
        failover_abort("its target refused");
        uplink_end_roaming();
    }
    return uplink_fail(link, "it answered %s with \"%.*s\"", command,
                       BYTES_PRINTF(bytes_truncate(answer, 200)));
}

static bool ping(struct uplink *link)
{
    struct bytes answer;
    return UPLINK_SEND(link, "PING") && uplink_read_line(link, &answer) &&
           (answer.data[0] == '+' || bytes_begin_with(answer, bytes_of("-NOAUTH")) ||
            bytes_begin_with(answer, bytes_of("-NOPERM")) || fail_for_answer(link, "PING", answer));
}

static bool log_in(struct uplink *link)
{
    char *user = config_text("masteruser"), *password = config_text("masterauth");
    struct bytes answer;
    bool is_in =
        !*password || ((*user ? UPLINK_SEND(link, "AUTH", user, password)
                              : UPLINK_SEND(link, "AUTH", password)) &&
                       uplink_read_line(link, &answer) &&
                       (answer.data[0] == '+' || fail_for_answer(link, "masterauth", answer)));
    memory_free(user);
    memory_free(password);
    return is_in;
}

/* A primary that refuses an option does without it. */
static bool offer(struct uplink *link, const char *option, const char *value)
{
    struct bytes answer;
    return UPLINK_SEND(link, "REPLCONF", option, value) && uplink_read_line(link, &answer);
}

static int64_t announced_port(void)
{
    if (replication_settings.announced_port)
        return replication_settings.announced_port;
    return replication_settings.uses_tls && tls_settings.port ? tls_settings.port
                                                              : network_settings.port;
}

static bool introduce(struct uplink *link)
{
    char port[INTEGER_TEXT_SIZE], *address = config_text("replica-announce-ip");
    snprintf(port, sizeof port, "%" PRId64, announced_port());
    bool is_done = offer(link, "listening-port", port) &&
                   (!*address || offer(link, "ip-address", address)) &&
                   offer(link, "capa", "eof") && offer(link, "capa", "psync2") &&
                   offer(link, "version", VALKEY_VERSION_READ);
    memory_free(address);
    return is_done;
}

static bool read_id(struct bytes word, struct repl_position *position)
{
    if (word.length != REPLICATION_ID_LENGTH)
        return false;
    for (size_t i = 0; i < word.length; i++)
        if (!isalnum((unsigned char)(position->id[i] = word.data[i])))
            return false;
    return true;
}

static bool read_answer(struct bytes answer, bool has_history, struct repl_position *start,
                        bool *needs_snapshot)
{
    struct bytes kind, id, offset;
    if (!text_next_word(&answer, &kind))
        return false;
    bool has_id = text_next_word(&answer, &id);
    *needs_snapshot = bytes_is(kind, "+FULLRESYNC");
    if (!*needs_snapshot)
        return has_history && bytes_is(kind, "+CONTINUE") && (!has_id || read_id(id, start));
    return has_id && read_id(id, start) && text_next_word(&answer, &offset) &&
           number_parse_integer(offset, &start->offset) && start->offset >= 0 &&
           start->offset < INT64_MAX / 2;
}

static bool ask_for_stream(struct uplink *link, struct repl_position *start, bool *needs_snapshot)
{
    /* Roaming waits for the command that made this a replica, and so for its last writes. */
    if (!uplink_roam(link))
        return false;
    struct repl_backlog_status own = repl_backlog_status();
    const char *last_word = failover_state() == FAILOVER_HANDS_OVER ? "FAILOVER" : NULL;
    uplink_end_roaming();

    char next[INTEGER_TEXT_SIZE];
    snprintf(next, sizeof next, "%" PRId64, own.is_open ? own.end.offset + 1 : -1);
    *start = own.end;
    struct bytes answer;
    return UPLINK_SEND(link, "PSYNC", own.is_open ? own.end.id : "?", next, last_word) &&
           uplink_read_line(link, &answer) &&
           (read_answer(answer, own.is_open, start, needs_snapshot) ||
            fail_for_answer(link, "PSYNC", answer));
}

/* An abort cancels the link, so one that can still roam belongs to the failover. */
static bool complete_any_failover(struct uplink *link)
{
    if (failover_state() != FAILOVER_HANDS_OVER)
        return true;
    if (!uplink_roam(link))
        return false;
    failover_complete();
    uplink_end_roaming();
    return true;
}

bool handshake(struct uplink *link, struct repl_position *start, bool *needs_snapshot)
{
    return ping(link) && log_in(link) && introduce(link) &&
           ask_for_stream(link, start, needs_snapshot) && complete_any_failover(link);
}
