/* The checker, on histories made by hand. */
#include "tests/linearizability/checker.h"

#include <string.h>

#include "server/base/macros.h"
#include "tests/support/test.h"

// clang-format off
#define GET(key, value) {ACTION_GET, key, 0, value, 0}
#define SET(key, value) {ACTION_SET, key, value, 0, 0}
#define DEL(key, count) {ACTION_DEL, key, 0, count, 0}
#define INCR(key, sum) {ACTION_INCR, key, 0, sum, 0}
#define RENAME(key, to, result) {ACTION_RENAME, key, to, result, 0}
#define SET_IF(key, value, expected, old) {ACTION_SET_IF, key, value, old, expected}
#define DEL_IF(key, expected, count) {ACTION_DEL_IF, key, 0, count, expected}
#define INCREX(key, bound, value) {ACTION_INCREX, key, bound, value, 0}
// clang-format on

#define STEPS(...) ((struct step[]){__VA_ARGS__})
#define ADD(client, sent_at, answered_at, ...) \
    add(client, sent_at, answered_at, STEPS(__VA_ARGS__), COUNT_OF(STEPS(__VA_ARGS__)))

enum verdict {
    LEGAL,
    LEGAL_WITH_EVICTION,
    ILLEGAL
};

static struct history history;

static void add(size_t client, uint64_t sent_at, uint64_t answered_at, const struct step *steps,
                size_t count)
{
    struct client_history *own = &history.clients[client];
    struct operation *operation = &own->operations[own->count++];
    *operation = (struct operation){sent_at, answered_at, .step_count = count};
    memcpy(operation->steps, steps, count * sizeof *steps);
}

static enum verdict verdict(void)
{
    bool needs_eviction = checker_find_violation(&history, KEYS_STAY);
    if (!checker_find_violation(&history, KEYS_MAY_VANISH))
        return needs_eviction ? LEGAL_WITH_EVICTION : LEGAL;
    CHECK(needs_eviction);
    return ILLEGAL;
}

TEST(overlapping_writes_may_land_in_either_order_but_only_one)
{
    ADD(0, 1, 4, SET(0, 10));
    ADD(1, 2, 3, SET(0, 20));
    ADD(2, 5, 6, GET(0, 10));
    CHECK_INT(verdict(), LEGAL);
    ADD(2, 7, 8, GET(0, 20));
    CHECK_INT(verdict(), ILLEGAL);
}

TEST(only_one_of_two_swaps_wins)
{
    ADD(0, 1, 2, SET(0, 10));
    ADD(0, 3, 6, SET_IF(0, 20, 10, 10));
    ADD(1, 4, 5, SET_IF(0, 30, 10, 20), DEL_IF(0, 10, 0), GET(0, 20));
    CHECK_INT(verdict(), LEGAL);
    ADD(2, 4, 5, DEL_IF(0, 10, 1));
    CHECK_INT(verdict(), ILLEGAL);
}

TEST(a_counter_stays_within_its_bound)
{
    ADD(0, 1, 4, INCREX(0, 1, 1));
    ADD(1, 2, 3, INCREX(0, 1, 1));
    CHECK_INT(verdict(), LEGAL);
    ADD(1, 5, 6, DEL_IF(0, 1, 0));
    CHECK_INT(verdict(), LEGAL_WITH_EVICTION);
    ADD(2, 2, 3, INCREX(0, 1, 2));
    CHECK_INT(verdict(), ILLEGAL);
}

TEST(a_stale_read_is_named)
{
    ADD(0, 1, 2, SET(0, 10));
    ADD(0, 3, 4, SET(0, 20));
    ADD(1, 5, 6, GET(0, 10));
    CHECK_INT(verdict(), ILLEGAL);
    CHECK_TEXT(checker_find_violation(&history, KEYS_STAY),
               "No order gets past 2 operations, where the keys hold 20 0 0 0\n"
               "Next for client 1, from 5 to 6: GET k0 -> 10;");
}

TEST(a_write_that_one_client_has_seen_stays_seen)
{
    ADD(0, 1, 2, SET(0, 10));
    ADD(0, 3, 20, SET(0, 20));
    ADD(1, 4, 5, GET(0, 20));
    CHECK_INT(verdict(), LEGAL);
    ADD(2, 6, 7, GET(0, 10));
    CHECK_INT(verdict(), ILLEGAL);
}

TEST(a_read_from_the_future)
{
    ADD(0, 1, 2, GET(0, 10));
    ADD(1, 3, 4, SET(0, 10));
    CHECK_INT(verdict(), ILLEGAL);
}

TEST(the_value_of_another_key)
{
    ADD(0, 1, 4, SET(0, 10));
    ADD(1, 2, 3, GET(1, 10));
    CHECK_INT(verdict(), ILLEGAL);
}

TEST(a_torn_value)
{
    ADD(0, 1, 4, SET(0, -10));
    ADD(1, 2, 3, GET(0, RESULT_NONSENSE));
    CHECK_INT(verdict(), ILLEGAL);
}

TEST(a_lost_increment)
{
    ADD(0, 1, 2, SET(0, 10));
    ADD(0, 3, 9, INCR(0, 12));
    ADD(1, 4, 8, INCR(0, 11));
    CHECK_INT(verdict(), LEGAL);
    ADD(2, 5, 7, INCR(0, 12));
    CHECK_INT(verdict(), ILLEGAL);
}

TEST(half_of_a_transaction)
{
    ADD(0, 1, 2, SET(0, 10), SET(1, 10));
    ADD(0, 3, 9, SET(0, 20), SET(1, 20));
    ADD(1, 4, 8, GET(0, 10), GET(1, 10));
    CHECK_INT(verdict(), LEGAL);
    ADD(2, 5, 7, GET(0, 20), GET(1, 10));
    CHECK_INT(verdict(), ILLEGAL);
}

TEST(a_renamed_key_in_both_places)
{
    ADD(0, 1, 2, SET(0, -10), INCR(0, RESULT_REFUSED));
    ADD(0, 3, 9, RENAME(0, 1, 0));
    ADD(1, 4, 5, GET(0, -10), GET(1, VALUE_ABSENT));
    ADD(1, 6, 7, RENAME(0, 2, RESULT_REFUSED));
    CHECK_INT(verdict(), LEGAL);
    ADD(2, 4, 8, GET(0, -10), GET(1, -10));
    CHECK_INT(verdict(), ILLEGAL);
}

TEST(a_pipeline_out_of_order)
{
    ADD(0, 1, 2, SET(0, 10));
    ADD(0, 1, 3, SET(0, 20));
    ADD(1, 4, 5, GET(0, 10));
    CHECK_INT(verdict(), ILLEGAL);
}

TEST(a_key_may_vanish_but_never_return)
{
    ADD(0, 1, 2, SET(0, 10), SET(1, 20), SET(2, 30), SET(3, 40));
    ADD(1, 3, 4, GET(0, VALUE_ABSENT), DEL(1, 0), INCR(2, 1), RENAME(3, 0, RESULT_REFUSED));
    CHECK_INT(verdict(), LEGAL_WITH_EVICTION);
    ADD(1, 5, 6, GET(0, 10));
    CHECK_INT(verdict(), ILLEGAL);
}

TEST(a_key_that_vanishes_inside_a_transaction)
{
    ADD(0, 1, 2, SET(0, 10));
    ADD(0, 3, 4, RENAME(0, 1, 0), GET(1, VALUE_ABSENT));
    CHECK_INT(verdict(), ILLEGAL);
}

/* These have over 10^16 orders, so only a search that remembers where it has been can end. */
TEST(many_overlapping_writes_before_a_fault)
{
    for (size_t client = 0; client < HISTORY_CLIENTS - 2; client++)
        for (uint64_t i = 0; i < 8; i++)
            ADD(client, 1, 2 + i, SET(0, 10));
    CHECK_INT(verdict(), LEGAL);
    ADD(0, 20, 21, DEL(1, 1));
    CHECK_INT(verdict(), ILLEGAL);
}
