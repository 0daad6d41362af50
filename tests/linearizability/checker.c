/* Wing and Gong's search for an order, with Lowe's rule of never visiting a point twice. */
#include "tests/linearizability/checker.h"

#include <inttypes.h>

#include "protocol/buffer.h"
#include "server/types/dict.h"
#include "tests/support/test.h"

/* All that matters about the operations ordered so far. */
struct point {
    int64_t values[HISTORY_KEYS];
    size_t done[HISTORY_CLIENTS];
};

struct search {
    const struct history *history;
    enum durability durability;
    struct dict visited;
    struct point furthest;
    size_t furthest_depth;
};

/* The model */

static int64_t perform(const struct step *step, int64_t *values)
{
    int64_t *value = &values[step->key], old = *value;
    bool is_expected = old != VALUE_ABSENT && old == step->expected;
    switch (step->action) {
    case ACTION_SET:
        *value = step->argument;
        return 0;
    case ACTION_DEL:
        *value = VALUE_ABSENT;
        return old != VALUE_ABSENT;
    case ACTION_INCR:
        return old < 0 ? RESULT_REFUSED : ++*value;
    case ACTION_RENAME:
        if (old == VALUE_ABSENT)
            return RESULT_REFUSED;
        *value = VALUE_ABSENT;
        values[step->argument] = old;
        return 0;
    case ACTION_SET_IF:
        *value = is_expected ? step->argument : old;
        return old;
    case ACTION_DEL_IF:
        *value = is_expected ? VALUE_ABSENT : old;
        return is_expected;
    case ACTION_INCREX:
        return old < 0 ? RESULT_REFUSED : (*value += old < step->argument);
    default:
        return old;
    }
}

/* Every step that depends on a key shows whether it was there, so a loss can wait until then. */
static bool found_nothing(const struct step *step)
{
    int64_t empty[HISTORY_KEYS] = {VALUE_ABSENT};
    return perform(step, empty) == step->result;
}

static bool explains(const struct operation *operation, enum durability durability, int64_t *values)
{
    bool is_used[HISTORY_KEYS] = {false};
    for (size_t i = 0; i < operation->step_count; i++) {
        const struct step *step = &operation->steps[i];
        /* The exception: this finds no more in a key that differs than in one that is absent. */
        if (step->action == ACTION_DEL_IF && !step->result && values[step->key] != step->expected)
            continue;
        if (durability == KEYS_MAY_VANISH && !is_used[step->key] && found_nothing(step))
            values[step->key] = VALUE_ABSENT;
        if (perform(step, values) != step->result)
            return false;
        is_used[step->key] = true;
        if (step->action == ACTION_RENAME && step->result != RESULT_REFUSED)
            is_used[step->argument] = true;
    }
    return true;
}

/* The search */

static const struct operation *next_of(const struct search *search, const struct point *point,
                                       size_t client)
{
    const struct client_history *own = &search->history->clients[client];
    return point->done[client] < own->count ? &own->operations[point->done[client]] : NULL;
}

/* The client whose next operation was answered first, or HISTORY_CLIENTS once nothing is left. */
static size_t most_pressing(const struct search *search, const struct point *point)
{
    size_t found = HISTORY_CLIENTS;
    uint64_t earliest = UINT64_MAX;
    for (size_t client = 0; client < HISTORY_CLIENTS; client++) {
        const struct operation *next = next_of(search, point, client);
        if (next && next->answered_at < earliest) {
            earliest = next->answered_at;
            found = client;
        }
    }
    return found;
}

static bool only_reads(const struct operation *operation)
{
    for (size_t i = 0; i < operation->step_count; i++)
        if (operation->steps[i].action != ACTION_GET)
            return false;
    return true;
}

static bool visit(struct search *search, const struct point *point, size_t depth)
{
    bool is_new;
    dict_put(&search->visited, (struct bytes){(const char *)point, sizeof *point}, 0, &is_new);
    if (depth > search->furthest_depth) {
        search->furthest = *point;
        search->furthest_depth = depth;
    }
    return is_new;
}

static bool can_finish(struct search *search, const struct point *point, size_t depth)
{
    size_t first = most_pressing(search, point);
    if (first == HISTORY_CLIENTS)
        return true;
    if (!visit(search, point, depth))
        return false;

    uint64_t deadline = next_of(search, point, first)->answered_at;
    for (size_t i = 0; i < HISTORY_CLIENTS; i++) {
        size_t client = (first + i) % HISTORY_CLIENTS;
        const struct operation *next = next_of(search, point, client);
        struct point after = *point;
        after.done[client]++;
        if (!next || next->sent_at > deadline || !explains(next, search->durability, after.values))
            continue;
        if (can_finish(search, &after, depth + 1))
            return true;
        /* A read that fits here is in nobody's way, so putting it off cannot help. */
        if (only_reads(next) && memcmp(after.values, point->values, sizeof after.values) == 0)
            break;
    }
    return false;
}

/* The report */

static void describe_operation(struct buffer *text, const struct operation *operation)
{
    buffer_printf(text, "from %" PRIu64 " to %" PRIu64 ":", operation->sent_at,
                  operation->answered_at);
    for (size_t i = 0; i < operation->step_count; i++) {
        const struct step *step = &operation->steps[i];
        buffer_printf(text, " %s k%u", action_name(step->action), step->key);
        if (step->argument || step->action == ACTION_RENAME)
            buffer_printf(text, " %s%" PRId64, step->action == ACTION_RENAME ? "k" : "",
                          step->argument);
        if (step->action == ACTION_SET_IF || step->action == ACTION_DEL_IF)
            buffer_printf(text, " IFEQ %" PRId64, step->expected);
        if (step->result > RESULT_NONSENSE)
            buffer_printf(text, " -> %" PRId64 ";", step->result);
        else
            buffer_printf(text, " -> %s;", step->result == RESULT_REFUSED ? "refused" : "nonsense");
    }
}

static const char *describe_dead_end(const struct search *search)
{
    struct buffer text = {0};
    buffer_printf(&text, "No order gets past %zu operations, where the keys hold",
                  search->furthest_depth);
    for (size_t key = 0; key < HISTORY_KEYS; key++)
        buffer_printf(&text, " %" PRId64, search->furthest.values[key]);
    for (size_t client = 0; client < HISTORY_CLIENTS; client++) {
        const struct operation *next = next_of(search, &search->furthest, client);
        if (next) {
            buffer_printf(&text, "\nNext for client %zu, ", client);
            describe_operation(&text, next);
        }
    }
    const char *description = test_format("%.*s", BYTES_PRINTF(buffer_bytes(&text)));
    buffer_release(&text);
    return description;
}

const char *checker_find_violation(const struct history *history, enum durability durability)
{
    struct search search = {.history = history, .durability = durability};
    bool is_linearizable = can_finish(&search, &(struct point){0}, 0);
    dict_clear(&search.visited);
    return is_linearizable ? NULL : describe_dead_end(&search);
}
