/*
 * The strings that were written last, waiting a little to be compressed. A pass would look at
 * dozens of keys to find each of them. The queue may lose some, which the next pass then finds.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct queued_write {
    uint64_t hash;
    uint32_t size;
    uint16_t keyspace;
    bool is_deferred; /* its turn has come before, when it seemed about to be evicted */
};

/* Returns the bytes of those that there was no room for. */
size_t write_queue_add(const struct queued_write *writes, size_t count);
/* Takes up to `most` of those that have waited long enough. */
size_t write_queue_take(struct queued_write *writes, size_t most);
/* Takes the oldest, however little it has waited. False if there is none. */
bool write_queue_take_early(struct queued_write *write);
/* How many more bytes of strings may be deferred. */
int64_t write_queue_room_to_defer(void);
void write_queue_clear(void);
