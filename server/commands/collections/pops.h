/* What the pops of lists and sorted sets share: taking from the first key that has something. */
#pragma once

#include "server/engine/call.h"
#include "server/types/range.h"

#define POPS_KEY (KEY_RW | KEY_ACCESS | KEY_DELETE)

struct pop {
    const struct object_type *type;
    /* Replies with the elements and removes them, maybe on another thread than the caller's. */
    void (*take)(const struct call *call, const struct key *key, struct item *item,
                 const struct pop *pop);
    size_t first_key, key_count; /* among the arguments */
    bool from_back;
    size_t count;
};

/* Which elements go, out of `length`. */
static inline struct range pop_range(const struct pop *pop, size_t length)
{
    return range_limit((struct range){0, length}, 0, pop->count, pop->from_back);
}

/* These reply with an error when they return false. `words` name the front and the back. */
bool pop_read_end(const struct call *call, size_t index, const char *const words[2], bool *is_back);
bool pop_read_count(const struct call *call, size_t index, struct pop *pop);
/* Reads "numkeys key [key ...] end [COUNT count]". */
bool pop_read_multiple(const struct call *call, size_t index, const char *const words[2],
                       struct pop *pop);

void pop_now(const struct call *call, const struct pop *pop);
void pop_or_wait(struct call *call, const struct pop *pop, size_t timeout_index);
