#include "tests/linearizability/disturbance.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

#include "server/base/macros.h"
#include "tests/support/fill.h"
#include "tests/support/policy_names.h"

enum {
    RESIZING_KEYS = 12000,
    EVICTING_KEYS = 40,
    FEWEST_ROUNDS = 2
};

#define NAME_OF(identifier, name) name,
static const char *const orders[] = {EACH_POLICY(NAME_OF)};

static pthread_t thread;
static disturbance *repeated;
static time_t ends_at;
static _Atomic uint64_t rounds;
static _Atomic bool must_stop;

void disturb_with_resizes(struct link *link)
{
    fill_keys(link, "filler", 0, RESIZING_KEYS, 1, "");
    CHECK_INT(ask_each(link, "DEL filler", 0, RESIZING_KEYS, "", "1"), RESIZING_KEYS);
}

/* INFO as a whole would take most of the server's time. */
static int64_t moved_items(struct link *link)
{
    static const char label[] = "active_defrag_hits:";
    const char *field = strstr(ask(link, "INFO stats"), label);
    CHECK(field);
    return strtoll(field + strlen(label), NULL, 10);
}

void disturb_with_moves(struct link *link)
{
    int64_t moved = moved_items(link);
    WAIT_UNTIL(must_stop ||
               (strcmp(ask(link, "DEBUG MOVE-ITEMS"), "OK") == 0 && moved_items(link) > moved));
}

void disturb_with_policy_switches(struct link *link)
{
    static const char *const others[] = {"allkeys-lfu", "volatile-ttl", "allkeys-random",
                                         "allkeys-lru"};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        CHECK_TEXT(ask(link, "CONFIG SET maxmemory-policy %s", others[i]), "OK");
    for (size_t i = 0; i < COUNT_OF(orders); i++)
        CHECK_TEXT(ask(link, "CONFIG SET eviction-policy %s", orders[i]), "OK");
}

void disturb_with_swaps(struct link *link)
{
    EXPECT(link, "MULTI", "OK");
    EXPECT(link, "SWAPDB 0 1", "QUEUED");
    EXPECT(link, "SWAPDB 1 0", "QUEUED");
    EXPECT(link, "EXEC", "[OK, OK]");
}

void disturb_with_evictions(struct link *link)
{
    CHECK_TEXT(ask(link, "CONFIG SET eviction-policy %s", orders[rounds % COUNT_OF(orders)]), "OK");
    fill_keys(link, "filler", 0, EVICTING_KEYS, 1, "");
}

static void *repeat(void *link)
{
    for (; !must_stop; rounds++)
        repeated(link);
    return NULL;
}

void disturbance_start(const struct server *server, disturbance *round)
{
    const char *seconds = getenv("LAZYCACHE_HISTORY_SECONDS");
    ends_at = seconds ? time(NULL) + strtol(seconds, NULL, 10) : 0;
    repeated = round;
    CHECK_INT(pthread_create(&thread, NULL, repeat, link_open(server)), 0);
}

bool disturbance_goes_on(uint64_t rounds_done, uint64_t rounds_wanted)
{
    return rounds_done < rounds_wanted || rounds < FEWEST_ROUNDS || time(NULL) < ends_at;
}

uint64_t disturbance_stop(void)
{
    must_stop = true;
    CHECK_INT(pthread_join(thread, NULL), 0);
    return rounds;
}
