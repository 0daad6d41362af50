/*
 * The replication stream: the id of its history, its offset, and its latest bytes. One copy serves
 * partial resyncs and all replicas, each of which has a cursor. None of it counts against
 * maxmemory.
 */
#pragma once

#include <stdint.h>

#include "protocol/buffer.h"
#include "server/base/random.h"
#include "server/replication/stream/blocks.h"

enum {
    REPLICATION_ID_LENGTH = RANDOM_ID_LENGTH,
    NO_DATABASE = -1
};

struct repl_position {
    char id[REPLICATION_ID_LENGTH + 1];
    int64_t offset;
    int db; /* that is selected there, or NO_DATABASE */
};

struct repl_backlog_status {
    bool is_open; /* otherwise the position says nothing of the data */
    struct repl_position end;
    char former_id[REPLICATION_ID_LENGTH + 1];
    int64_t former_end; /* the first offset that is not the former history's, or -1 */
    int64_t last_write; /* the offset after it, leaving out pings and such */
    size_t length, memory;
};

/* Set before threads start. Called with no lock of this module's when cursors have news. */
extern void (*repl_backlog_on_news)(void);

struct repl_backlog_status repl_backlog_status(void);
int64_t replication_offset(void);
/* Calls `act`, while no write can enter, if the last one still ends there. Returns whether it did.
 */
bool repl_backlog_act_at(int64_t last_write, void (*act)(void));

/* Histories. These need a roaming transaction, and all but the first cut every cursor. */

/* On a primary, propagation starts and stops with the backlog. So these two take every stripe. */
void repl_backlog_open(void);
void repl_backlog_close(void);
/* For a replica whose data is at no place in any history. Its offset becomes 0. */
void repl_backlog_forget(void);
/* For a replica that has loaded a snapshot of that position. */
void repl_backlog_restart(const struct repl_position *position);
/* The history goes on under another id, or a new one for NULL. The former id holds up to here. */
void repl_backlog_branch(const char *id);
/* For any thread: the data has changed in a way that the stream does not tell. */
void repl_backlog_break(void);

/* Writing */

struct repl_unit {
    struct bytes commands;
    bool is_transaction;
    int first_db, last_db; /* NO_DATABASE if no command needs one */
};

/* These two do nothing unless the server propagates. The second is for what is not a write. */
void repl_backlog_append(const struct repl_unit *unit);
void repl_backlog_append_signal(struct bytes command);
/* For a replica: its primary's bytes, after which `db` is selected. */
void repl_backlog_relay(struct bytes bytes, int db);
/* Gives back what a lower repl-backlog-size leaves over. */
void repl_backlog_trim(void);

/* Reading. Start with a cursor zeroed. */

struct repl_cursor {
    struct blocks_reader reader;
    int64_t offset;
    unsigned epoch;
};

/* Both return false if the cursor cannot be there. The first also tells where the end is. */
bool repl_cursor_open_at_end(struct repl_cursor *cursor, struct repl_position *end);
bool repl_cursor_open(struct repl_cursor *cursor, struct bytes id, int64_t offset);
/* Appends about `wanted` bytes at most. Returns how many are left, or -1 if the cursor was cut. */
int64_t repl_cursor_read(struct repl_cursor *cursor, struct buffer *output, size_t wanted);
void repl_cursor_close(struct repl_cursor *cursor);
