#include "server/replication/stream/repl_backlog.h"

#include <stdio.h>

#include "protocol/number.h"
#include "server/base/lifecycle.h"
#include "server/base/log.h"
#include "server/config/replication_settings.h"
#include "server/replication/stream/state.h"
#include "server/store/database.h"
#include "server/store/seqlock.h"

void (*repl_backlog_on_news)(void);

/* What each write changes shares the lock's cache line. */
static struct {
    _Alignas(CACHE_LINE) struct seqlock lock;
    int64_t offset, last_write;
    struct blocks blocks;
    int db;
    bool is_awaited; /* a cursor has reached the end */
    bool has_news;   /* for whoever unlocks to tell */

    bool is_open;
    unsigned epoch; /* a cursor of an earlier one has been cut */
    int64_t start;  /* the blocks may hold more, from a history that has ended */
    char id[REPLICATION_ID_LENGTH + 1], former_id[REPLICATION_ID_LENGTH + 1];
    int64_t former_end;
} stream;

static void lock(void)
{
    seqlock_acquire(&stream.lock);
}

static void unlock(void)
{
    bool has_news = stream.has_news;
    stream.has_news = false;
    seqlock_release(&stream.lock);
    if (has_news && repl_backlog_on_news)
        repl_backlog_on_news();
}

static size_t at_most_written(size_t length)
{
    size_t written = (size_t)(stream.offset - stream.start);
    return length < written ? length : written;
}

static void trim_locked(void)
{
    blocks_trim(&stream.blocks,
                at_most_written((size_t)RELAXED_LOAD(replication_settings.backlog_size)));
}

static struct repl_position end_locked(void)
{
    struct repl_position end = {.offset = stream.offset, .db = stream.db};
    memcpy(end.id, stream.id, sizeof end.id);
    return end;
}

struct repl_backlog_status repl_backlog_status(void)
{
    lock();
    struct repl_backlog_status status = {
        .is_open = stream.is_open,
        .end = end_locked(),
        .former_end = stream.former_end,
        .last_write = stream.last_write,
        .length = at_most_written(stream.blocks.length),
        .memory = blocks_memory(&stream.blocks),
    };
    memcpy(status.former_id, stream.former_id, sizeof status.former_id);
    unlock();
    return status;
}

int64_t replication_offset(void)
{
    return repl_backlog_status().end.offset;
}

bool repl_backlog_act_at(int64_t last_write, void (*act)(void))
{
    lock();
    bool is_there = stream.last_write == last_write;
    if (is_there)
        act();
    unlock();
    return is_there;
}

/* Histories */

static void cut_cursors_locked(void)
{
    stream.epoch++;
    stream.has_news = true;
}

static void begin_history_locked(int64_t offset)
{
    random_id(stream.id);
    memset(stream.former_id, '0', REPLICATION_ID_LENGTH);
    stream.former_end = -1;
    stream.start = stream.last_write = stream.offset = offset;
    stream.db = NO_DATABASE;
    cut_cursors_locked();
    trim_locked();
}

__attribute__((constructor)) static void begin_first_history(void)
{
    /* News left for the next to unlock could be told under the lock of the replicas. */
    lock();
    begin_history_locked(0);
    unlock();
}

static void set_open_locked(bool is_open)
{
    stream.is_open = is_open;
    replication_set_state(REPLICATION_PROPAGATES,
                          is_open && !replication_is(REPLICATION_IS_REPLICA));
}

void repl_backlog_open(void)
{
    database_lock_all();
    lock();
    set_open_locked(true);
    unlock();
}

static void close_backlog(bool keeps_offset)
{
    database_lock_all();
    lock();
    set_open_locked(false);
    begin_history_locked(keeps_offset ? stream.offset : 0);
    unlock();
}

void repl_backlog_close(void)
{
    close_backlog(true);
}

void repl_backlog_forget(void)
{
    close_backlog(false);
}

void repl_backlog_restart(const struct repl_position *position)
{
    lock();
    set_open_locked(true);
    begin_history_locked(position->offset);
    memcpy(stream.id, position->id, sizeof stream.id);
    stream.db = position->db;
    unlock();
}

void repl_backlog_branch(const char *id)
{
    lock();
    if (stream.is_open) {
        memcpy(stream.former_id, stream.id, sizeof stream.id);
        stream.former_end = stream.offset + 1;
    }
    if (id) {
        memcpy(stream.id, id, sizeof stream.id);
    } else {
        random_id(stream.id);
        stream.db = NO_DATABASE;
    }
    cut_cursors_locked();
    unlock();
}

/* A replica's link may go on, and its next bytes need the database that it has selected. */
static void break_locked(void)
{
    int db = replication_is(REPLICATION_IS_REPLICA) ? stream.db : NO_DATABASE;
    begin_history_locked(stream.offset);
    stream.db = db;
}

void repl_backlog_break(void)
{
    lock();
    break_locked();
    unlock();
}

/* Writing */

static void write_locked(const struct bytes *parts, size_t count)
{
    size_t old_blocks = stream.blocks.count;
    bool is_whole = true;
    for (size_t i = 0; i < count; i++) {
        is_whole = is_whole && blocks_append(&stream.blocks, parts[i]);
        stream.offset += (int64_t)parts[i].length;
    }
    /* Each new block is news too, so that a replica which has stopped is held to its limit. */
    bool has_grown = stream.blocks.count > old_blocks;
    stream.has_news |= stream.is_awaited || has_grown;
    stream.is_awaited = false;
    if (UNLIKELY(!is_whole)) {
        log_warning("No memory for the replication backlog. Replicas will need a full sync.");
        break_locked();
    } else if (has_grown) {
        trim_locked();
    }
}

static struct bytes format_select(int db, char *space, size_t size)
{
    char digits[INTEGER_TEXT_SIZE];
    struct bytes number = number_format_integer(db, digits);
    return (struct bytes){space,
                          (size_t)snprintf(space, size, "*2\r\n$6\r\nSELECT\r\n$%zu\r\n%.*s\r\n",
                                           number.length, BYTES_PRINTF(number))};
}

void repl_backlog_append(const struct repl_unit *unit)
{
    char space[64];
    struct bytes parts[4];
    size_t count = 0;
    lock();
    if (UNLIKELY(unit->first_db != stream.db) && unit->first_db != NO_DATABASE)
        parts[count++] = format_select(unit->first_db, space, sizeof space);
    if (unit->is_transaction)
        parts[count++] = bytes_of("*1\r\n$5\r\nMULTI\r\n");
    parts[count++] = unit->commands;
    if (unit->is_transaction)
        parts[count++] = bytes_of("*1\r\n$4\r\nEXEC\r\n");

    /* A stop cuts a script short, and half of its work must not outlive this server. */
    if (replication_is(REPLICATION_PROPAGATES) && !lifecycle_is_stopping()) {
        stream.db = unit->last_db == NO_DATABASE ? stream.db : unit->last_db;
        write_locked(parts, count);
        stream.last_write = stream.offset;
    }
    unlock();
}

void repl_backlog_append_signal(struct bytes command)
{
    lock();
    if (replication_is(REPLICATION_PROPAGATES))
        write_locked(&command, 1);
    unlock();
}

void repl_backlog_relay(struct bytes bytes, int db)
{
    lock();
    stream.db = db;
    write_locked(&bytes, 1);
    stream.last_write = stream.offset;
    unlock();
}

void repl_backlog_trim(void)
{
    lock();
    trim_locked();
    unlock();
}

/* Reading */

static bool open_cursor_locked(struct repl_cursor *cursor, int64_t offset)
{
    *cursor = (struct repl_cursor){.offset = offset, .epoch = stream.epoch};
    return stream.is_open && offset <= stream.offset &&
           offset >= stream.offset - (int64_t)at_most_written(stream.blocks.length) &&
           blocks_open(&stream.blocks, &cursor->reader, (size_t)(stream.offset - offset));
}

bool repl_cursor_open_at_end(struct repl_cursor *cursor, struct repl_position *end)
{
    lock();
    /* Not every reader of the stream takes its first database from the snapshot. */
    if (replication_is(REPLICATION_PROPAGATES))
        stream.db = NO_DATABASE;
    *end = end_locked();
    bool is_open = open_cursor_locked(cursor, stream.offset);
    unlock();
    return is_open;
}

bool repl_cursor_open(struct repl_cursor *cursor, struct bytes id, int64_t offset)
{
    lock();
    bool is_known =
        bytes_is(id, stream.id) || (bytes_is(id, stream.former_id) && offset < stream.former_end);
    bool is_open = is_known && open_cursor_locked(cursor, offset);
    unlock();
    return is_open;
}

int64_t repl_cursor_read(struct repl_cursor *cursor, struct buffer *output, size_t wanted)
{
    for (size_t copied = 0;;) {
        struct bytes bytes = {0};
        lock();
        bool is_cut = cursor->epoch != stream.epoch;
        if (!is_cut && copied < wanted)
            bytes = blocks_read(&cursor->reader);
        cursor->offset += (int64_t)bytes.length;
        int64_t left = is_cut ? -1 : stream.offset - cursor->offset;
        stream.is_awaited |= left == 0;
        trim_locked();
        unlock();

        buffer_append(output, bytes);
        copied += bytes.length;
        if (left <= 0 || copied >= wanted)
            return left;
    }
}

void repl_cursor_close(struct repl_cursor *cursor)
{
    lock();
    blocks_close(&cursor->reader);
    trim_locked();
    unlock();
}
