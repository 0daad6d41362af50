#include "server/engine/write_stall.h"

#include "server/base/clock.h"
#include "server/clients/pause.h"
#include "server/engine/transaction.h"
#include "server/store/stripes.h"
#include "server/store/suspension.h"

enum {
    RETRY_MICROSECONDS = 500,
    /* A smaller request can evict for itself in the moment that it is given. */
    LARGE_REQUEST = 64 * 1024
};

/* Scripts and transactions may add anything. A write that is allowed under OOM adds nothing. */
static bool may_add_data(const struct call *call)
{
    uint32_t flags = call->command->flags;
    return flags & CMD_WRITE ? flags & CMD_DENYOOM : request_may_write(call);
}

static bool must_wait(const struct call *call)
{
    const struct client *client = call->client;
    /* In these states no upkeep would end the wait. */
    if (store_is_paused() || stripes_are_stuck() || client->deferral ||
        client_is(client, CLIENT_IS_PRIMARY))
        return false;
    if (pacing_holds_writers() && request_may_write(call)) {
        pacing_review();
        if (pacing_holds_writers())
            return true;
    }
    if (may_add_data(call) && lazyfree_is_far_behind())
        return true;
    bool is_large = call->length >= LARGE_REQUEST && may_add_data(call);
    return (is_large || client->has_left_arrears) && eviction_is_in_arrears();
}

bool write_stall_holds_back(const struct call *call)
{
    if (must_wait(call)) {
        pause_hold_until(call->client, clock_monotonic_microseconds() + RETRY_MICROSECONDS);
        return true;
    }
    /* A short request may still add much, as COPY does. */
    eviction_limit_arrears();
    return false;
}
