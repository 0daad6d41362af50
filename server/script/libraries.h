/* The libraries that are loaded. For the thread that has the roaming right, or before workers run.
 */
#pragma once

#include "protocol/rdb/writer.h"
#include "server/script/library.h"

/* What becomes of those already loaded. */
enum library_policy {
    LIBRARIES_APPEND,
    LIBRARIES_REPLACE,
    LIBRARIES_FLUSH
};

/* Returns NULL after replying with an error. */
const struct library *libraries_load(struct bytes source, enum library_policy policy,
                                     struct reply *reply);
/* The same for one from a snapshot, which neither the quota nor the time that it takes can stop. */
bool libraries_load_saved(struct bytes source, enum library_policy policy, struct reply *reply);
/* Returns whether there was such a library. */
bool libraries_delete(struct bytes name);
void libraries_flush(void);

void libraries_each(void (*visit)(void *context, const struct library *library), void *context);
/* In any letter case. NULL if there is none. */
const struct script *libraries_find_function(struct bytes name);

/* Each library as a record of a snapshot. */
void libraries_write(struct rdb_writer *writer);
/* The payload of FUNCTION DUMP. */
void libraries_dump(struct reply *reply);
/* Loads all of its libraries, or else none and replies with an error. */
bool libraries_restore(struct bytes payload, enum library_policy policy, struct reply *reply);

struct library_totals {
    size_t libraries, functions, memory;
};

/* For any thread. */
struct library_totals libraries_totals(void);
