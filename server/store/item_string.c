#include "server/store/item_string.h"

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/memory.h"

struct expansion {
    struct expansion *earlier;
    char string[];
};

static _Thread_local struct expansion *latest;

static bool expand(const struct item *item, char *string)
{
    uint64_t started_at = clock_ticks();
    bool is_read = compressed_read(item, string);
    uint64_t now = clock_ticks();
    counter_add(COUNTER_EXPANSIONS, 1);
    counter_add(COUNTER_EXPANSION_TICKS, now > started_at ? (int64_t)(now - started_at) : 0);
    return is_read;
}

bool item_string_slowly(const struct item *item, struct bytes *value)
{
    heat_note_read(item);
    if (!item_is_compressed(item))
        return true;
    size_t length = item_string_length(item);
    struct expansion *expansion = memory_try_alloc(sizeof *expansion + length);
    if (!expansion)
        return false;
    expansion->earlier = latest;
    latest = expansion;
    *value = (struct bytes){expansion->string, length};
    return expand(item, expansion->string);
}

bool item_string_reply_slowly(const struct item *item, struct reply *reply)
{
    heat_note_read(item);
    if (!item_is_compressed(item)) {
        reply_bulk(reply, item_payload(item));
        return true;
    }
    size_t mark = reply_mark(reply);
    char *string = reply_bulk_unfilled(reply, item_string_length(item));
    /* A reply with no room has marked itself as failed, as it would for a plain string. */
    if (!string || expand(item, string))
        return true;
    reply_rewind(reply, mark);
    return false;
}

void item_strings_release(void)
{
    while (UNLIKELY(latest)) {
        struct expansion *earlier = latest->earlier;
        memory_free(latest);
        latest = earlier;
    }
}
