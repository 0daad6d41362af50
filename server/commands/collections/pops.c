#include "server/commands/collections/pops.h"

#include "server/base/memory.h"
#include "server/engine/blocking.h"

bool pop_read_end(const struct call *call, size_t index, const char *const words[2], bool *is_back)
{
    *is_back = arg_is(call, index, words[1]);
    return *is_back || arg_is(call, index, words[0]) || call_fail(call, ERROR_SYNTAX);
}

bool pop_read_count(const struct call *call, size_t index, struct pop *pop)
{
    return arg_size(call, index, 0, "ERR value is out of range, must be positive", &pop->count);
}

bool pop_read_multiple(const struct call *call, size_t index, const char *const words[2],
                       struct pop *pop)
{
    pop->first_key = index + 1;
    pop->count = 1;
    if (!arg_size(call, index, 1, "ERR numkeys should be greater than 0", &pop->key_count))
        return false;

    size_t end = pop->first_key + pop->key_count;
    if (end >= call->argc)
        return call_fail(call, ERROR_SYNTAX);
    if (!pop_read_end(call, end++, words, &pop->from_back))
        return false;
    if (end + 1 < call->argc && arg_is(call, end, "count")) {
        if (!arg_size(call, end + 1, 1, "ERR count should be greater than 0", &pop->count))
            return false;
        end += 2;
    }
    return end == call->argc || call_fail(call, ERROR_SYNTAX);
}

/* Returns false, with no reply, if none of the keys exists. */
static bool try_keys(const struct call *call, const struct pop *pop)
{
    for (size_t i = 0; i < pop->key_count; i++) {
        struct key key = call_key(call, pop->first_key + i);
        struct item *item;
        if (!find_object(call, &key, ACCESS_WRITE, pop->type, &item))
            return true;
        if (item) {
            pop->take(call, &key, item, pop);
            return true;
        }
    }
    return false;
}

void pop_now(const struct call *call, const struct pop *pop)
{
    if (!try_keys(call, pop))
        reply_null_array(call->reply);
}

static bool serve(struct call *call, const struct key *key, struct item *item, void *state)
{
    const struct pop *pop = state;
    pop->take(call, key, item, pop);
    return true;
}

void pop_or_wait(struct call *call, const struct pop *pop, size_t timeout_index)
{
    struct wait wait = {pop->first_key, pop->key_count, .type = pop->type, .serve = serve};
    if (!arg_timeout(call, timeout_index, &wait.timeout))
        return;
    if (!blocking_is_allowed(call)) {
        pop_now(call, pop);
    } else if (!try_keys(call, pop)) {
        wait.state = memcpy(memory_alloc(sizeof *pop), pop, sizeof *pop);
        blocking_wait(call, &wait);
    }
}
