#include "policies/ghosts.h"

#include "policies/chance.h"
#include "tests/support/test.h"

enum {
    KEYS = 3000
};

/* The same queue, kept slowly: when each key became a ghost, or 0. */
struct model {
    uint64_t since[KEYS];
    size_t count;
};

static void forget_oldest(struct model *model)
{
    uint64_t *oldest = NULL;
    for (uint64_t *since = model->since; since < model->since + KEYS; since++)
        oldest = *since && (!oldest || *since < *oldest) ? since : oldest;
    CHECK(oldest);
    *oldest = 0;
    model->count--;
}

static void follow_model(uint32_t first_number)
{
    static struct model model;
    struct ghosts ghosts = {.first = first_number};
    uint64_t seed = 1;
    for (uint64_t step = 1; step < 24000; step++) {
        size_t key = test_random(&seed) % KEYS, phase = step % 12000;
        CHECK_INT(ghosts_take(&ghosts, chance_mix(key + 1)), model.since[key] != 0);
        model.count += !model.since[key];
        model.since[key] = step;
        ghosts_add(&ghosts, chance_mix(key + 1));

        size_t limit = 1 + (phase < 6000 ? phase : 12000 - phase) / 6;
        ghosts_trim(&ghosts, limit);
        while (model.count > limit)
            forget_oldest(&model);
        CHECK_INT(ghosts.count, model.count);
    }
    ghosts_clear(&ghosts);
}
TEST_CASE(it_is_a_queue_as_it_grows_and_shrinks, follow_model, 0)
TEST_CASE(entry_numbers_may_wrap, follow_model, UINT32_MAX - 5000)

TEST(a_ghost_takes_about_ten_bytes)
{
    struct ghosts ghosts = {0};
    for (uint64_t key = 0; key < 200000; key++) {
        ghosts_add(&ghosts, chance_mix(key));
        ghosts_trim(&ghosts, 100000);
    }
    CHECK_BETWEEN(ghosts_memory(&ghosts), 1000000, 1050000);
    ghosts_clear(&ghosts);
}

TEST(holes_behind_an_old_ghost_do_not_pile_up)
{
    struct ghosts ghosts = {0};
    ghosts_add(&ghosts, 1);
    for (int i = 0; i < 100000; i++) {
        ghosts_add(&ghosts, 2);
        CHECK(ghosts_take(&ghosts, 2));
        ghosts_trim(&ghosts, 100);
        CHECK_BETWEEN(ghosts_memory(&ghosts), 0, 16 * 1024);
    }
    ghosts_clear(&ghosts);
}
