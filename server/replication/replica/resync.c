#include "server/replication/replica/resync.h"

#include <errno.h>
#include <inttypes.h>

#include "protocol/number.h"
#include "server/base/clock.h"
#include "server/base/lifecycle.h"
#include "server/base/log.h"
#include "server/clients/announcements.h"
#include "server/config/settings.h"
#include "server/config/snapshot_settings.h"
#include "server/engine/changes.h"
#include "server/replication/replica/spool.h"
#include "server/script/libraries.h"
#include "server/snapshot/condition.h"
#include "server/snapshot/loading.h"
#include "server/store/database.h"
#include "server/store/keyspace.h"
#include "server/store/reclaim.h"
#include "server/store/sweep.h"
#include "server/store/txn.h"

enum {
    END_MARK_LENGTH = 40,
    KEEP_ALIVE_MICROSECONDS = 500 * 1000
};

/* Receiving */

struct download {
    struct spool spool;
    int64_t size;
    bool is_marked; /* its end is, since its size was not known */
    char end_mark[END_MARK_LENGTH];
};

static bool read_preamble(struct uplink *link, struct download *download)
{
    struct bytes line;
    if (!uplink_read_line(link, &line))
        return false;
    struct bytes rest = line;
    download->is_marked = bytes_drop_prefix(&rest, "$EOF:") && rest.length == END_MARK_LENGTH;
    if (download->is_marked)
        memcpy(download->end_mark, rest.data, END_MARK_LENGTH);
    return download->is_marked ||
           (bytes_drop_prefix(&rest, "$") && number_parse_integer(rest, &download->size) &&
            download->size > 0) ||
           uplink_fail(link, "it sent \"%.*s\" in place of a snapshot",
                       BYTES_PRINTF(bytes_truncate(line, 200)));
}

/* As much of the input as surely belongs to the snapshot. */
static struct bytes next_piece(struct bytes input, const struct download *download, bool *is_last)
{
    if (!download->is_marked) {
        input = bytes_truncate(input, (size_t)download->size - download->spool.length);
        *is_last = download->spool.length + input.length == (size_t)download->size;
        return input;
    }
    const char *mark = memmem(input.data, input.length, download->end_mark, END_MARK_LENGTH);
    *is_last = mark;
    if (mark)
        return bytes_truncate(input, (size_t)(mark - input.data));
    return bytes_truncate(input,
                          input.length > END_MARK_LENGTH ? input.length - END_MARK_LENGTH : 0);
}

static bool receive(struct uplink *link, struct download *download)
{
    do {
        bool is_last;
        struct bytes piece = next_piece(uplink_input(link), download, &is_last);
        if (!spool_add(&download->spool, piece)) {
            link->was_sent_rubbish = true;
            return uplink_fail(link, "there is no room for its snapshot: %s", strerror(errno));
        }
        link->taken += piece.length + (is_last && download->is_marked ? END_MARK_LENGTH : 0);
        status_note_snapshot(download->size, (int64_t)download->spool.length);
        if (is_last)
            return true;
    } while (uplink_receive(link));
    return false;
}

/* Waiting */

/* A load goes on if the primary has gone: its snapshot is all the data that is left. */
static void keep_alive(void *context)
{
    struct uplink *link = context;
    int64_t now = clock_monotonic_microseconds();
    if (now - link->kept_alive_at >= KEEP_ALIVE_MICROSECONDS) {
        outbound_send(&link->socket, bytes_of("\n"), 0);
        link->kept_alive_at = now;
    }
}

/* Neither REPLICAOF nor a script begins during a load, so the link's fate no longer matters. */
static void roam_during_load(struct uplink *link)
{
    txn_begin_batch();
    while (!txn_lock_and_roam())
        uplink_stand_by(link);
    unit_begin(&link->client);
    database_lock_all();
}

static void raise_flag(void *flag)
{
    *(_Atomic bool *)flag = true;
}

/* Returns once the present readers have moved on, and what was left to the background is freed. */
static void await_background(struct uplink *link)
{
    _Atomic bool is_done = false;
    reclaim_in_background(raise_flag, (void *)&is_done);
    while (!atomic_load(&is_done)) {
        uplink_stand_by(link);
        keep_alive(link);
    }
}

/* Loading */

/* It waits for the keys to go, since new ones will need their memory. */
static void empty_everything(struct uplink *link)
{
    roam_during_load(link);
    changes_flush_databases(0, (unsigned)memory_settings.databases);
    libraries_flush();
    uplink_end_roaming();

    while (keyspaces_flushed_count() > 0 && !lifecycle_is_stopping()) {
        txn_begin_batch();
        bool has_swept = sweep_flushed();
        txn_end_batch();
        if (!has_swept)
            uplink_stand_by(link);
        keep_alive(link);
    }
}

static bool give_up_old_data(struct uplink *link)
{
    if (!uplink_roam(link))
        return false;
    database_lock_all();
    saving_cancel();
    loading_announce();
    repl_backlog_forget();
    uplink_end_roaming();

    /* A reader that takes no lock does not look again whether it is still admitted. */
    await_background(link);
    empty_everything(link);
    await_background(link);
    return true;
}

static void end_load(struct uplink *link, const struct repl_position *start)
{
    if (!start)
        empty_everything(link);
    roam_during_load(link);
    if (start) {
        repl_backlog_restart(start);
        changes_databases_loaded((unsigned)memory_settings.databases, false);
    }
    snapshot_condition = SNAPSHOT_FINE;
    /* Otherwise a restart would bring back data that the primary does not have. */
    if (start && snapshot_settings.has_save_rules)
        saving_schedule();
    uplink_end_roaming();
}

static bool refuse(struct uplink *link, const struct loader *loader)
{
    link->was_sent_rubbish = true;
    status_note_refusal();
    return uplink_fail(link, "%s%s", loader->error,
                       loader->could_skip ? ". `rdb-skip-unsupported yes` loads the rest" : "");
}

/* Loading beside the old data would double the memory, so it is read through once for nothing. */
static bool rehearse(struct uplink *link, struct loader *loader)
{
    enum loader_status status = LOADER_HAS_MORE;
    for (; status == LOADER_HAS_MORE && uplink_roam(link); keep_alive(link)) {
        status = loader_step(loader);
        uplink_end_roaming();
    }
    return status == LOADER_FAILED ? refuse(link, loader) : status == LOADER_DONE;
}

static bool load(struct uplink *link, struct loader *loader, struct repl_position *start)
{
    const struct rdb_reader *reader = &loader->decoder.reader;
    log_notice("Loading the primary's snapshot in place of the data: RDB version %u, %zu bytes.",
               reader->version, reader->input.length);
    if (!give_up_old_data(link))
        return false;

    enum loader_status status = loading_run(loader, keep_alive, link);
    /* The server is stopping, and must not save a part as the whole. */
    if (status == LOADER_HAS_MORE)
        return uplink_goes_on(link);
    bool has_db = loader->stream_db >= 0 && loader->stream_db < memory_settings.databases;
    start->db = has_db ? (int)loader->stream_db : NO_DATABASE;
    end_load(link, status == LOADER_DONE ? start : NULL);
    link->heard_at = clock_monotonic_microseconds();
    return status == LOADER_DONE || refuse(link, loader);
}

static bool open_loader(struct uplink *link, struct loader *loader, struct bytes snapshot)
{
    return loader_open_mapped(loader, "the primary's snapshot", snapshot) != LOADER_FAILED ||
           refuse(link, loader);
}

static bool check_and_load(struct uplink *link, struct spool *spool, struct repl_position *start)
{
    struct bytes snapshot;
    if (!spool_map(spool, &snapshot))
        return uplink_fail(link, "its snapshot cannot be read: %s", strerror(errno));
    bool is_in_memory = spool->file < 0;

    struct loader loader = {.keeps_pages = is_in_memory, .decoder.only_checks = true};
    bool is_sound = open_loader(link, &loader, snapshot) && rehearse(link, &loader);
    loader_close(&loader);
    if (!is_sound)
        return false;

    loader =
        (struct loader){.replaces_keys = true, .is_verified = true, .keeps_pages = is_in_memory};
    bool is_loaded = open_loader(link, &loader, snapshot) && load(link, &loader, start);
    loader_close(&loader);
    return is_loaded;
}

bool resync_fully(struct uplink *link, struct repl_position *start)
{
    struct download download = {.spool = spool_open()};
    link->kept_alive_at = clock_monotonic_microseconds();
    bool is_done = read_preamble(link, &download) && receive(link, &download) &&
                   check_and_load(link, &download.spool, start);
    spool_close(&download.spool);
    return is_done;
}
