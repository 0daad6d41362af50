#include "server/replication/replica/resync.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/mman.h>
#include <unistd.h>

#include "protocol/number.h"
#include "server/base/clock.h"
#include "server/base/descriptor.h"
#include "server/base/log.h"
#include "server/clients/announcements.h"
#include "server/config/settings.h"
#include "server/config/snapshot_settings.h"
#include "server/engine/changes.h"
#include "server/script/libraries.h"
#include "server/snapshot/condition.h"
#include "server/snapshot/loading.h"
#include "server/store/database.h"
#include "server/store/txn.h"

enum {
    END_MARK_LENGTH = 40,
    KEEP_ALIVE_MICROSECONDS = 500 * 1000
};

/* Receiving */

struct download {
    int file;
    int64_t size, received;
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
        input = bytes_truncate(input, (size_t)(download->size - download->received));
        *is_last = download->received + (int64_t)input.length == download->size;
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
        if (!descriptor_write(download->file, piece)) {
            link->was_sent_rubbish = true;
            return uplink_fail(link, "its snapshot cannot be kept in `dir`: %s", strerror(errno));
        }
        link->taken += piece.length + (is_last && download->is_marked ? END_MARK_LENGTH : 0);
        download->received += (int64_t)piece.length;
        status_note_snapshot(download->size, download->received);
        if (is_last)
            return true;
    } while (uplink_receive(link));
    return false;
}

/* Loading */

static void empty_everything(void)
{
    changes_flush_databases(0, (unsigned)memory_settings.databases);
    database_drain();
    libraries_flush();
}

static void give_up_old_data(void)
{
    database_lock_all();
    saving_cancel();
    loading_announce();
    repl_backlog_close();
    empty_everything();
}

/* The load goes on if the primary has gone: its snapshot is all the data that is left. */
static void keep_alive(void *context)
{
    struct uplink *link = context;
    int64_t now = clock_monotonic_microseconds();
    if (now - link->heard_at >= KEEP_ALIVE_MICROSECONDS) {
        outbound_send(&link->socket, bytes_of("\n"), 0);
        link->heard_at = now;
    }
}

/* Neither REPLICAOF nor a script runs during a load, so nothing can be in the way. */
static void end_load(struct uplink *link, const struct repl_position *start)
{
    txn_begin_batch();
    while (!txn_lock_and_roam())
        uplink_stand_by(link);
    unit_begin(&link->client);
    if (start) {
        repl_backlog_restart(start);
        changes_databases_loaded((unsigned)memory_settings.databases, false);
    } else {
        empty_everything();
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
    return uplink_fail(link, "%s%s", loader->error,
                       loader->could_skip ? ". `rdb-skip-unsupported yes` loads the rest" : "");
}

static bool load(struct uplink *link, struct loader *loader, struct bytes snapshot,
                 struct repl_position *start)
{
    if (loader_open_mapped(loader, "the primary's snapshot", snapshot) == LOADER_FAILED)
        return refuse(link, loader);
    if (!uplink_roam(link))
        return false;
    log_notice("Loading the primary's snapshot in place of the data: RDB version %u, %zu bytes.",
               loader->decoder.reader.version, snapshot.length);
    give_up_old_data();
    uplink_end_roaming();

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

static bool map_and_load(struct uplink *link, const struct download *download,
                         struct repl_position *start)
{
    size_t size = (size_t)download->received;
    void *pages = size ? mmap(NULL, size, PROT_READ, MAP_PRIVATE, download->file, 0) : MAP_FAILED;
    if (pages == MAP_FAILED)
        return uplink_fail(link, "its snapshot cannot be read: %s",
                           strerror(size ? errno : ENODATA));
    /* A client's write may have been admitted just before the load. */
    struct loader loader = {.replaces_keys = true};
    bool is_loaded = load(link, &loader, (struct bytes){pages, size}, start);
    loader_close(&loader);
    munmap(pages, size);
    return is_loaded;
}

bool resync_fully(struct uplink *link, struct repl_position *start)
{
    struct download download = {.file = descriptor_open_scratch()};
    if (download.file < 0)
        return uplink_fail(link, "there is no file for its snapshot: %s", strerror(errno));
    bool is_done = read_preamble(link, &download) && receive(link, &download) &&
                   map_and_load(link, &download, start);
    close(download.file);
    return is_done;
}
