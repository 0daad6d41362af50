#include "server/net/footprint.h"

#include "server/base/arenas.h"
#include "server/net/turns.h"
#include "server/store/budget.h"

enum {
    /* So many take little, whatever the limit, and keep all that makes them fast. */
    UNRESTRICTED_WORKERS = 4,
    BUFFERS_SHARE = 32, /* of maxmemory, for the connections that are having their turns */

    /* The bound has room for so many. Each of the rest is charged what it cannot do without. */
    UNCHARGED_WORKERS = 8,
    BYTES_PER_WORKER = 64 * 1024,
    CHARGED_SHARE = 16 /* of maxmemory, at most */
};

static void charge(size_t limit, size_t count)
{
    static _Thread_local size_t charged;
    size_t most = limit / CHARGED_SHARE / (count - UNCHARGED_WORKERS);
    size_t due = most < BYTES_PER_WORKER ? most : BYTES_PER_WORKER;
    if (due == charged)
        return;
    budget_charge_index((int64_t)due - (int64_t)charged);
    budget_publish();
    budget_forgive();
    charged = due;
}

void footprint_fit(size_t index, size_t count)
{
    if (count <= UNRESTRICTED_WORKERS)
        return;
    size_t limit = budget_byte_limit();
    arenas_fit_thread(index, count, limit);
    turns_limit_buffers(limit / BUFFERS_SHARE / count);
    if (index >= UNCHARGED_WORKERS)
        charge(limit, count);
}
