#include "server/replication/primary/replicas.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/clients/address.h"
#include "server/config/replication_settings.h"
#include "server/replication/primary/fitness.h"
#include "server/replication/stream/state.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static TAILQ_HEAD(, replica) list = TAILQ_HEAD_INITIALIZER(list);
static _Atomic size_t count;

struct replica *replica_of(struct client *client)
{
    if (client->replica)
        return client->replica;
    struct replica *replica = client->replica = memory_zeroed(1, sizeof *replica);
    replica->client = client;
    replica->snapshot.source = -1;
    replica->acknowledged = replica->fed = -1;
    snprintf(replica->host, sizeof replica->host, "%.*s",
             BYTES_PRINTF(address_host(client->address)));
    return replica;
}

void replica_enlist(struct replica *replica, enum replica_stage stage)
{
    replica->stage = stage;
    replica->heard_at = replica->kept_alive_at = clock_monotonic_microseconds();
    client_set_mode(replica->client, CLIENT_IS_REPLICA, true);
    pthread_mutex_lock(&lock);
    TAILQ_INSERT_TAIL(&list, replica, link);
    count++;
    pthread_mutex_unlock(&lock);
    replicas_review();
}

void replica_forget(struct client *client)
{
    struct replica *replica = client->replica;
    if (!replica)
        return;
    if (replica->stage != REPLICA_SHAKES_HANDS) {
        log_notice("The replica %s:%" PRId64 " has gone.", replica->host, replica->port);
        pthread_mutex_lock(&lock);
        TAILQ_REMOVE(&list, replica, link);
        count--;
        if (replica->snapshot.has_field_ttls && replica->snapshot.outcome != SNAPSHOT_HAS_FAILED &&
            replica->acknowledges && !replica->wants_only_snapshot &&
            replica->reads.dialect == RDB_DIALECT_REDIS)
            fitness_note_sync(replica->host, replica->port, replica->acknowledged >= 0);
        pthread_mutex_unlock(&lock);
        replicas_review();
    }
    repl_cursor_close(&replica->cursor);
    if (replica->snapshot.source >= 0)
        close(replica->snapshot.source);
    memory_free(replica);
    client->replica = NULL;
}

void replicas_each(void (*visit)(void *context, struct replica *), void *context)
{
    pthread_mutex_lock(&lock);
    struct replica *replica;
    TAILQ_FOREACH (replica, &list, link)
        visit(context, replica);
    pthread_mutex_unlock(&lock);
}

size_t replicas_count(void)
{
    return count;
}

static void wake(void *context, struct replica *replica)
{
    (void)context;
    replica->client->wake(replica->client);
}

void replicas_wake(void)
{
    replicas_each(wake, NULL);
}

int64_t replica_lag(const struct replica *replica)
{
    return (clock_monotonic_microseconds() - replica->heard_at) / 1000000;
}

static int64_t count_online_locked(int64_t min_offset, int64_t max_lag)
{
    int64_t online = 0;
    const struct replica *replica;
    TAILQ_FOREACH (replica, &list, link)
        online += replica->stage == REPLICA_ONLINE && replica->acknowledges &&
                  replica->acknowledged >= min_offset && replica_lag(replica) <= max_lag;
    return online;
}

int64_t replicas_caught_up(int64_t offset)
{
    pthread_mutex_lock(&lock);
    int64_t online = count_online_locked(offset, INT64_MAX);
    pthread_mutex_unlock(&lock);
    return online;
}

int64_t replicas_review(void)
{
    pthread_mutex_lock(&lock);
    int64_t needed = replication_settings.min_replicas, max_lag = replication_settings.max_lag;
    int64_t good = needed && max_lag ? count_online_locked(-1, max_lag) : -1;
    replication_set_state(REPLICATION_LACKS_REPLICAS, good >= 0 && good < needed);
    pthread_mutex_unlock(&lock);
    return good;
}
