#include "server/replication/replica/role.h"

#include <ctype.h>
#include <openssl/ssl.h>
#include <stdio.h>

#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/base/text.h"
#include "server/clients/blocked.h"
#include "server/config/config.h"
#include "server/config/replication_settings.h"
#include "server/replication/stream/propagation.h"
#include "server/store/control.h"
#include "server/store/database.h"
#include "server/transport/tls_context.h"

bool primary_address_of(struct bytes host, int64_t port, struct primary_address *primary)
{
    if (host.length == 0 || host.length >= sizeof primary->host)
        return false;
    *primary = (struct primary_address){.port = (int)port};
    for (size_t i = 0; i < host.length; i++)
        if (!isgraph((unsigned char)(primary->host[i] = host.data[i])))
            return false;
    return true;
}

static void instruct_store(void)
{
    bool is_replica = replication_is(REPLICATION_IS_REPLICA);
    store_leave_to_primary(is_replica, is_replica && replication_settings.ignores_maxmemory);
}

static void take_role(const struct primary_address *primary)
{
    bool is_replica = *primary->host;
    replication_set_state(REPLICATION_PROPAGATES, false);
    replication_set_state(REPLICATION_IS_REPLICA, is_replica);
    instruct_store();
    log_role = is_replica ? 'S' : 'M';
    status_set_primary(primary);
}

static const char *reinstruct_store(void)
{
    database_lock_all();
    instruct_store();
    return NULL;
}

/* Returns false if it names something that could be no host. Its host is empty for none. */
static bool read_configured_primary(struct primary_address *primary)
{
    char *setting = config_text("replicaof");
    struct bytes rest = bytes_of(setting), host, port;
    int64_t number;
    *primary = (struct primary_address){.port = 0};
    bool is_valid = !text_next_word(&rest, &host) ||
                    (text_next_word(&rest, &port) && number_parse_integer(port, &number) &&
                     primary_address_of(host, number, primary));
    memory_free(setting);
    return is_valid;
}

bool role_check(struct buffer *error)
{
    struct primary_address primary;
    const char *problem = NULL;
    if (!read_configured_primary(&primary))
        problem = "that is not the name of a host";
    else if (*primary.host && replication_settings.uses_tls)
        SSL_free(tls_context_new_outbound_session(&problem));
    if (problem)
        buffer_printf(error, "replicaof: %s", problem);
    return !problem;
}

void role_init(void)
{
    struct primary_address primary;
    config_watch("replica-ignore-maxmemory", reinstruct_store);
    if (read_configured_primary(&primary) && *primary.host) {
        take_role(&primary);
        log_notice("This is a replica of %s:%d.", primary.host, primary.port);
    }
}

/* What it waits for will now happen on another server. */
static void send_away_if_blocked(void *context, struct client *client)
{
    (void)context;
    blocked_interrupt(client, DEMOTED);
}

void role_become_replica(const struct primary_address *primary)
{
    database_lock_all();
    propagation_commit();
    if (!replication_is(REPLICATION_IS_REPLICA))
        clients_each(send_away_if_blocked, NULL);
    take_role(primary);
    if (!repl_backlog_status().is_open)
        repl_backlog_forget();

    char setting[PRIMARY_HOST_SIZE + INTEGER_TEXT_SIZE];
    snprintf(setting, sizeof setting, "%s %d", primary->host, primary->port);
    config_amend("replicaof", bytes_of(setting));
    log_notice("This is now a replica of %s:%d.", primary->host, primary->port);
}

bool role_awaits_data(void)
{
    return replication_is(REPLICATION_IS_REPLICA) && !repl_backlog_status().is_open;
}

void role_become_primary(void)
{
    database_lock_all();
    take_role(&(struct primary_address){.port = 0});
    repl_backlog_branch(NULL);
    if (repl_backlog_status().is_open)
        repl_backlog_open();
    config_amend("replicaof", bytes_of(""));
    log_notice("This is now a primary. It keeps its data, and expires and evicts keys again.");
}
