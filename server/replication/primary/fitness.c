#include "server/replication/primary/fitness.h"

#include <inttypes.h>

#include "server/base/clock.h"
#include "server/base/hash.h"
#include "server/base/log.h"
#include "server/base/macros.h"

enum {
    FIRST_WAIT_SECONDS = 5,
    LONGEST_WAIT_SECONDS = 320,
    MOST_SUSPECTS = 32
};

static struct suspect {
    uint64_t address; /* a hash of it */
    int64_t wait;     /* seconds */
    int64_t retry_at; /* monotonic microseconds */
} suspects[MOST_SUSPECTS];

static uint64_t address_of(const char *host, int64_t port)
{
    return hash_bytes(bytes_of(host)) + (uint64_t)port;
}

/* Or else the one that has been quiet for longest. */
static struct suspect *find(uint64_t address)
{
    struct suspect *oldest = suspects;
    for (struct suspect *suspect = suspects; suspect < suspects + COUNT_OF(suspects); suspect++) {
        if (suspect->address == address)
            return suspect;
        oldest = suspect->retry_at < oldest->retry_at ? suspect : oldest;
    }
    return oldest;
}

void fitness_note_sync(const char *host, int64_t port, bool was_acknowledged)
{
    uint64_t address = address_of(host, port);
    struct suspect *suspect = find(address);
    bool is_known = suspect->address == address;
    if (was_acknowledged) {
        if (is_known)
            *suspect = (struct suspect){0};
        return;
    }
    int64_t wait = is_known ? 2 * suspect->wait : FIRST_WAIT_SECONDS;
    wait = wait < LONGEST_WAIT_SECONDS ? wait : LONGEST_WAIT_SECONDS;
    *suspect = (struct suspect){address, wait, clock_monotonic_microseconds() + wait * 1000000};
    log_warning("The replica %s:%" PRId64 " did not load its snapshot. Some hash fields have TTLs, "
                "which need Redis 7.4 or Valkey 9.0. While they do, it gets no other for %" PRId64
                " seconds.",
                host, port, wait);
}

bool fitness_is_in_doubt(const char *host, int64_t port)
{
    uint64_t address = address_of(host, port);
    const struct suspect *suspect = find(address);
    return suspect->address == address && clock_monotonic_microseconds() < suspect->retry_at;
}
