#include "server/replication/primary/full_sync.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/mman.h>
#include <unistd.h>

#include "server/base/clock.h"
#include "server/base/descriptor.h"
#include "server/base/log.h"
#include "server/base/text.h"
#include "server/config/replication_settings.h"
#include "server/replication/primary/fitness.h"
#include "server/replication/primary/replicas.h"
#include "server/replication/stream/state.h"
#include "server/snapshot/child.h"
#include "server/store/database.h"
#include "server/store/txn.h"

enum {
    MOST_OUTPUTS = 64,
    PIPE_BYTES = 1024 * 1024
};

static struct child child;
static int64_t copied_at; /* when the keys last were, in monotonic microseconds; 0 for never */
static bool shuns_disk;   /* the last snapshot could not be written, so `dir` may be full */

/* The replicas that share a snapshot. */
struct crowd {
    struct export export;
    int outputs[MOST_OUTPUTS];
    int file; /* among them, for those that need the length first; or -1 */
    size_t count;
    bool has_field_ttls;
};

static int open_pipe(struct crowd *crowd)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return -1;
    crowd->outputs[crowd->export.output_count++] = ends[1];
    /* If this is refused, the sync is only slower. */
    fcntl(ends[0], F_SETPIPE_SZ, PIPE_BYTES);
    if (fcntl(ends[0], F_SETFL, O_NONBLOCK) == 0)
        return ends[0];
    close(ends[0]);
    return -1;
}

static int open_file(struct crowd *crowd)
{
    if (crowd->file < 0 && (crowd->file = shuns_disk ? memfd_create("sync", MFD_CLOEXEC)
                                                     : descriptor_open_scratch()) >= 0)
        crowd->outputs[crowd->export.output_count++] = crowd->file;
    return crowd->file < 0 ? -1 : fcntl(crowd->file, F_DUPFD_CLOEXEC, 0);
}

/* Such a replica stays connected, and gets its snapshot once it can use one. */
static bool is_put_off(struct replica *replica)
{
    bool is_unfit =
        !replica->omits_keys &&
        (replica->lacks_field_ttls || (replica->reads.dialect == RDB_DIALECT_REDIS &&
                                       fitness_is_in_doubt(replica->host, replica->port))) &&
        contents_have_field_ttls();
    if (is_unfit && !replica->is_put_off && replica->lacks_field_ttls)
        log_warning("The replica %s:%" PRId64 " cannot be synced while any hash field has a TTL: "
                    "it is a Valkey from before 9.0.",
                    replica->host, replica->port);
    replica->is_put_off = is_unfit;
    return is_unfit;
}

static bool fits_in(const struct crowd *crowd, const struct replica *replica)
{
    const struct export *export = &crowd->export;
    return crowd->count == 0 ||
           (crowd->count < MOST_OUTPUTS && export->omits_keys == replica->omits_keys &&
            export->omits_functions == replica->omits_functions &&
            export->audience.short_trailers == replica->reads.short_trailers &&
            (export->audience.dialect == replica->reads.dialect || !crowd->has_field_ttls));
}

/* Every stripe is held, so the data stays that of the cursor's position until the fork. */
static void gather(void *context, struct replica *replica)
{
    struct crowd *crowd = context;
    if (replica->stage != REPLICA_AWAITS_SNAPSHOT || is_put_off(replica) ||
        !fits_in(crowd, replica))
        return;
    crowd->count++;
    replica->snapshot.is_piped =
        replica->takes_end_mark && (replication_settings.is_diskless || shuns_disk);
    replica->snapshot.has_field_ttls = crowd->has_field_ttls && !replica->omits_keys;
    replica->snapshot.source = (replica->snapshot.is_piped ? open_pipe : open_file)(crowd);
    struct repl_position *position = &replica->start;
    *position = repl_backlog_status().end;
    if (replica->snapshot.source < 0 ||
        !(replica->wants_only_snapshot || repl_cursor_open_at_end(&replica->cursor, position))) {
        log_warning("Cannot prepare a full sync: %s.", strerror(errno));
        replica->snapshot.outcome = SNAPSHOT_HAS_FAILED;
    }
    crowd->export.audience = replica->reads;
    crowd->export.omits_keys = replica->omits_keys;
    crowd->export.omits_functions = replica->omits_functions;
    /* A primary's next write selects one. A replica's stream may be in one that it lacks. */
    crowd->export.stream_db = replication_is(REPLICATION_IS_REPLICA) ? position->db : 0;
    replica->stage = REPLICA_HAS_SNAPSHOT;
}

static bool is_served_by_child(const struct replica *replica)
{
    enum replica_stage stage = replica->stage;
    return stage >= REPLICA_HAS_SNAPSHOT && stage <= REPLICA_GETS_SNAPSHOT &&
           replica->snapshot.outcome == SNAPSHOT_IS_BEING_MADE;
}

static void tell_outcome(void *is_made, struct replica *replica)
{
    if (is_served_by_child(replica))
        replica->snapshot.outcome = *(bool *)is_made ? SNAPSHOT_WAS_MADE : SNAPSHOT_HAS_FAILED;
}

static void conclude(bool is_made)
{
    replicas_each(tell_outcome, &is_made);
    replicas_wake();
}

static void start(bool needs_backlog)
{
    struct crowd crowd = {.file = -1};
    crowd.export.outputs = crowd.outputs;
    database_lock_all();
    crowd.has_field_ttls = contents_have_field_ttls();
    if (needs_backlog)
        repl_backlog_open();
    replicas_each(gather, &crowd);
    if (crowd.export.output_count == 0)
        return;
    if (child_start(&child, &crowd.export)) {
        log_notice("A full sync for %zu replica%s was started by pid %d.", crowd.count,
                   PLURAL(crowd.count), child.process);
    } else {
        log_warning("Cannot fork for a full sync: %s.", strerror(errno));
        conclude(false);
    }
    for (size_t i = 0; i < crowd.export.output_count; i++)
        close(crowd.outputs[i]);
    if (needs_backlog)
        copied_at = clock_monotonic_microseconds();
}

struct census {
    int64_t waiting, following, served;
};

static void count(void *context, struct replica *replica)
{
    struct census *census = context;
    bool waits = replica->stage == REPLICA_AWAITS_SNAPSHOT && !is_put_off(replica);
    census->waiting += waits;
    census->following += waits && !replica->wants_only_snapshot;
    census->served += is_served_by_child(replica);
}

/* Replicas that keep coming, or keep failing, must not have the server fork all the time. */
static bool is_due(const struct census *census)
{
    int64_t enough = replication_settings.sync_crowd;
    return census->waiting > census->following || (enough && census->waiting >= enough) ||
           (census->waiting && (!copied_at || !replication_settings.is_diskless ||
                                clock_monotonic_microseconds() - copied_at >=
                                    replication_settings.sync_delay * 1000000));
}

static bool can_start(void)
{
    return !child_exists() &&
           (!replication_is(REPLICATION_IS_REPLICA) || replication_is(REPLICATION_LINK_IS_UP));
}

static void see_child_end(void)
{
    const struct contents_progress *progress = &child.report->progress;
    if (progress->failed_step)
        log_warning("A full sync failed: cannot %s its snapshot: %s.", progress->failed_step,
                    child.signal ? strsignal(child.signal) : strerror(progress->error));
    shuns_disk = progress->failed_step && !child.signal && progress->error != EPIPE;
    conclude(!progress->failed_step);
    child_release(&child);
}

void full_sync_tick(void)
{
    struct census census = {0};
    txn_begin_batch();
    replicas_each(count, &census);
    txn_end_batch();
    if (census.served == 0)
        full_sync_cancel();
    else if (child.process && child_has_ended(&child))
        see_child_end();
    if (!is_due(&census) || !can_start())
        return;

    txn_begin_batch();
    /* If a script is stuck, a later tick will do. */
    if (txn_lock_and_roam()) {
        census = (struct census){0};
        replicas_each(count, &census);
        if (can_start())
            start(census.following > 0);
        txn_end();
    }
    txn_end_batch();
    replicas_wake();
}

void full_sync_cancel(void)
{
    if (!child.process)
        return;
    child_kill(&child);
    child_release(&child);
}
