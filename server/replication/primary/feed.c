#include "server/replication/primary/feed.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/log.h"
#include "server/clients/limits.h"
#include "server/config/replication_settings.h"

enum {
    /* Its output is topped up to about this. The rest waits in the stream, which is shared. */
    OUTPUT_BYTES = 256 * 1024,
    SECOND = 1000 * 1000,
    /* Its worker watches only sockets, so an empty pipe is tried again after this long. */
    RETRY_MICROSECONDS = 1000
};

static struct buffer *output_of(const struct replica *replica)
{
    return &replica->client->reply.buffer;
}

static void drop(const struct replica *replica, const char *reason)
{
    if (!replica->client->is_killed)
        log_warning("Dropping the replica %s:%" PRId64 ": %s.", replica->host, replica->port,
                    reason);
    client_kill(replica->client);
}

void feed_begin(struct replica *replica, struct bytes id, int64_t offset)
{
    replica->acknowledges = id.data;
    if (id.data && !replica->wants_only_snapshot &&
        repl_cursor_open(&replica->cursor, id, offset)) {
        replica->start = repl_backlog_status().end;
        log_notice("The replica %s:%" PRId64 " resyncs partially, %" PRId64 " bytes behind.",
                   replica->host, replica->port, replica->start.offset - offset);
        counter_add(COUNTER_PARTIAL_SYNCS, 1);
        replica_enlist(replica, REPLICA_MAY_CONTINUE);
        return;
    }
    bool has_history = id.data && !bytes_is(id, "?");
    log_notice("The replica %s:%" PRId64 " needs a full sync%s.", replica->host, replica->port,
               has_history ? ", since the backlog lacks its position" : "");
    counter_add(COUNTER_REFUSED_PARTIAL_SYNCS, has_history);
    counter_add(COUNTER_FULL_SYNCS, 1);
    replica_enlist(replica, REPLICA_AWAITS_SNAPSHOT);
}

static void go_online(struct replica *replica)
{
    replica->stage = REPLICA_ONLINE;
    replicas_review();
}

static void announce_continuation(struct replica *replica)
{
    buffer_printf(output_of(replica), "+CONTINUE%s%s\r\n", replica->takes_new_id ? " " : "",
                  replica->takes_new_id ? replica->start.id : "");
    go_online(replica);
}

/* The snapshot */

static void keep_alive(struct replica *replica, int64_t now)
{
    if (now - replica->kept_alive_at < SECOND / 2)
        return;
    buffer_append(output_of(replica), bytes_of("\n"));
    replica->kept_alive_at = now;
}

static void announce_snapshot(struct replica *replica)
{
    const struct repl_position *position = &replica->start;
    if (replica->acknowledges)
        buffer_printf(output_of(replica), "+FULLRESYNC %s %" PRId64 "\r\n", position->id,
                      position->offset);
    if (replica->snapshot.is_piped) {
        random_id(replica->snapshot.end_mark);
        buffer_printf(output_of(replica), "$EOF:%s\r\n", replica->snapshot.end_mark);
    }
    replica->stage = replica->snapshot.is_piped ? REPLICA_GETS_SNAPSHOT : REPLICA_AWAITS_FILE;
}

static void announce_file(struct replica *replica)
{
    struct stat file;
    if (fstat(replica->snapshot.source, &file) != 0) {
        drop(replica, strerror(errno));
        return;
    }
    buffer_printf(output_of(replica), "$%" PRId64 "\r\n", (int64_t)file.st_size);
    replica->stage = REPLICA_GETS_SNAPSHOT;
}

static void finish_snapshot(struct replica *replica, int64_t now)
{
    close(replica->snapshot.source);
    replica->snapshot.source = -1;
    buffer_append(output_of(replica), bytes_of(replica->snapshot.end_mark));
    log_notice("The replica %s:%" PRId64 " has been sent its snapshot, of %" PRId64 " bytes.",
               replica->host, replica->port, (int64_t)replica->snapshot.sent);
    replica->client->closes_after_reply |= replica->wants_only_snapshot;
    replica->heard_at = now;
    go_online(replica);
}

static void feed_snapshot(struct replica *replica, int64_t now)
{
    int source = replica->snapshot.source;
    char *space = buffer_reserve(output_of(replica), OUTPUT_BYTES);
    if (!space)
        return;
    ssize_t count = replica->snapshot.is_piped
                        ? read(source, space, OUTPUT_BYTES)
                        : pread(source, space, OUTPUT_BYTES, replica->snapshot.sent);
    if (count > 0) {
        output_of(replica)->length += (size_t)count;
        replica->snapshot.sent += count;
        replica->has_more = true;
    } else if (count < 0 && errno != EAGAIN && errno != EINTR) {
        drop(replica, strerror(errno));
    } else if (count == 0 && replica->snapshot.outcome == SNAPSHOT_WAS_MADE) {
        finish_snapshot(replica, now);
    } else {
        replica->client->resume_at = now + RETRY_MICROSECONDS;
    }
}

/* The stream */

/* The end mark is found by its coming last, so nothing may follow it until it has been. */
static bool takes_stream(const struct replica *replica)
{
    return replica->stage == REPLICA_ONLINE &&
           (!replica->snapshot.is_piped || replica->acknowledged >= 0);
}

static void feed_stream(struct replica *replica, size_t unsent)
{
    bool is_fed = takes_stream(replica);
    int64_t left = repl_cursor_read(&replica->cursor, output_of(replica),
                                    is_fed && unsent < OUTPUT_BYTES ? OUTPUT_BYTES : 0);
    if (left < 0) {
        drop(replica, "this server's history has changed, and it must ask again");
        return;
    }
    replica->has_more |= is_fed && left > 0;
    if (is_fed)
        RELAXED_STORE(replica->fed, replica->cursor.offset);
    RELAXED_STORE(replica->client->outbox_bytes, (size_t)left);
    limits_admit_output(replica->client, unsent + (size_t)left);
}

/* Until it acknowledges, the only sign of life is that it reads. */
static bool has_timed_out(const struct replica *replica, size_t unsent)
{
    int64_t timeout = replication_settings.timeout;
    bool is_reading = unsent == 0 || clock_now() - replica->client->active_at <= timeout * 1000;
    if (replica->stage != REPLICA_ONLINE || !replica->acknowledges)
        return !is_reading;
    return replica_lag(replica) > timeout;
}

void feed_review(struct client *client, size_t unsent, bool has_spoken)
{
    struct replica *replica = client->replica;
    if (has_spoken)
        replica->heard_at = clock_monotonic_microseconds();
    if (has_timed_out(replica, unsent))
        drop(replica, "it has been silent for longer than repl-timeout");
}

void feed_replica(struct client *client, size_t unsent)
{
    struct replica *replica = client->replica;
    int64_t now = clock_monotonic_microseconds();
    size_t old_length = output_of(replica)->length;
    client->resume_at = now + SECOND;
    if (replica->stage == REPLICA_MAY_CONTINUE)
        announce_continuation(replica);
    if (replica->stage == REPLICA_HAS_SNAPSHOT)
        announce_snapshot(replica);
    if (replica->stage == REPLICA_AWAITS_FILE && replica->snapshot.outcome == SNAPSHOT_WAS_MADE)
        announce_file(replica);
    enum replica_stage stage = replica->stage;
    replica->has_more = stage == REPLICA_GETS_SNAPSHOT && unsent >= OUTPUT_BYTES;
    if (stage != REPLICA_AWAITS_SNAPSHOT && replica->snapshot.outcome == SNAPSHOT_HAS_FAILED)
        drop(replica, "its snapshot could not be made");
    else if (stage == REPLICA_AWAITS_SNAPSHOT || stage == REPLICA_AWAITS_FILE)
        keep_alive(replica, now);
    else if (stage == REPLICA_GETS_SNAPSHOT && unsent < OUTPUT_BYTES)
        feed_snapshot(replica, now);
    if (stage != REPLICA_AWAITS_SNAPSHOT && replica->cursor.reader.block)
        feed_stream(replica, unsent);
    counter_add(COUNTER_REPLICATION_OUTPUT_BYTES,
                (int64_t)(output_of(replica)->length - old_length));
}

bool feed_has_more(const struct client *client, size_t unsent)
{
    return client->replica->has_more && unsent < OUTPUT_BYTES;
}
