#include "server/store/never_evict.h"

#include <assert.h>
#include <inttypes.h>

#include "protocol/glob.h"
#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/base/text.h"

enum {
    MICROSECONDS_PER_WARNING = 60 * 1000 * 1000
};

bool never_evict_has_rules;

static char *pattern_text;
static struct bytes *patterns;
static size_t pattern_count;
static bool databases[MAX_DATABASES];

void never_evict_set(const struct never_evict_rules *rules)
{
    memory_free(pattern_text);
    memory_free(patterns);
    pattern_text = memory_duplicate(rules->patterns);
    struct bytes rest = {pattern_text, rules->patterns.length};
    patterns = memory_zeroed(text_count_words(rest) + 1, sizeof *patterns);
    for (pattern_count = 0; text_next_word(&rest, &patterns[pattern_count]);)
        pattern_count++;
    memcpy(databases, rules->databases, sizeof databases);
    never_evict_has_rules = pattern_count > 0 || memchr(databases, true, sizeof databases);
}

bool never_evict_covers_database(unsigned db)
{
    return databases[db];
}

bool never_evict_covers_key(unsigned db, struct bytes name)
{
    bool is_covered = databases[db];
    for (size_t i = 0; i < pattern_count && !is_covered; i++)
        is_covered = glob_match(patterns[i], name);
    return is_covered;
}

void item_set_exempt(struct item *item, bool is_exempt)
{
    assert(!node_is_resident(&item->node) && item_is_exempt(item) != is_exempt);
    const struct object *object = item_object(item);
    int64_t sign = is_exempt ? 1 : -1;
    counter_add(COUNTER_EXEMPT_KEYS, sign);
    counter_add(COUNTER_EXEMPT_BYTES,
                sign * (int64_t)(item_size(item) + (object ? object->charged : 0)));
    node_set_place(&item->node, is_exempt ? EXEMPT_ADDRESS : NODE_NOWHERE);
}

void never_evict_explain_refusal(void)
{
    static _Atomic int64_t quiet_until;
    int64_t now = clock_monotonic_microseconds(), due = RELAXED_LOAD(quiet_until), keys;
    if (now < due || (keys = counter_total(COUNTER_EXEMPT_KEYS)) <= 0 ||
        !atomic_compare_exchange_strong(&quiet_until, &due, now + MICROSECONDS_PER_WARNING))
        return;
    log_warning("The cache is full and no key may be evicted, so writes get OOM. `never-evict` and "
                "`never-evict-databases` keep %" PRId64 " key%s, of %" PRId64
                " bytes. Delete some, "
                "narrow those rules, or raise the limit.",
                keys, PLURAL(keys), counter_total(COUNTER_EXEMPT_BYTES));
}
