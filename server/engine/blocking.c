#include "server/engine/blocking.h"

#include <math.h>

#include "protocol/number.h"
#include "server/base/clock.h"
#include "server/base/memory.h"
#include "server/clients/outbox.h"
#include "server/clients/tracking.h"
#include "server/engine/slow_calls.h"
#include "server/stats/command_stats.h"

static bool check_timeout(const struct call *call, int64_t milliseconds)
{
    if (milliseconds < 0)
        return call_fail(call, "ERR timeout is negative");
    return milliseconds <= INT64_MAX - clock_now() ||
           call_fail(call, "ERR timeout is out of range");
}

bool arg_timeout(const struct call *call, size_t index, int64_t *milliseconds)
{
    long double seconds;
    if (!number_parse_long_double(call->argv[index], &seconds))
        return call_fail(call, "ERR timeout is not a float or out of range");
    long double rounded = ceill(seconds * 1000);
    *milliseconds = rounded < 0 || rounded >= 0x1p63L ? -1 : (int64_t)rounded;
    return check_timeout(call, *milliseconds);
}

bool arg_timeout_milliseconds(const struct call *call, size_t index, int64_t *milliseconds)
{
    return number_parse_integer(call->argv[index], milliseconds)
               ? check_timeout(call, *milliseconds)
               : call_fail(call, "ERR timeout is not an integer or out of range");
}

void blocking_wait(struct call *call, const struct wait *wait)
{
    struct call *copy = call_duplicate(call);
    struct waiter *waiter =
        memory_try_alloc(sizeof *waiter + wait->key_count * sizeof *waiter->interests);
    if (!copy || !waiter) {
        memory_free(copy);
        memory_free(waiter);
        memory_free(wait->state);
        call_fail(call, ERROR_OUT_OF_MEMORY);
        return;
    }
    *waiter = (struct waiter){*wait, copy, .on_served = slow_call_end_wait,
                              .bytes = call->length + call->argc * sizeof *call->argv};
    waiter->is_tracked =
        call->command->categories & CATEGORY_READ && tracking_wants_reads(call->client);
    waiter->call->reply = &waiter->reply;
    waiter->reply.is_resp3 = call->reply->is_resp3;

    for (size_t i = 0; i < wait->key_count; i++)
        waiter->interests[i].key = call_key(call, wait->first_key + i);
    blocked_add(call->client, waiter);
}

void blocking_resume(struct client *client)
{
    bool is_overdue = client->resume_at && clock_monotonic_microseconds() >= client->resume_at;
    if (client_is_blocked(client) && !is_overdue)
        return;

    enum wait_state state = blocked_withdraw(client);
    (state == WAITING ? outbox_put_first : outbox_put_first_until_wakeup)(client);
    if (state != SERVED)
        slow_call_end_wait(client->waiter);
    struct reply *reply = &client->waiter->reply;
    if (state == INTERRUPTED)
        reply_error(reply, "UNBLOCKED client unblocked via CLIENT UNBLOCK");
    else if (state == DEMOTED)
        reply_error(reply, "UNBLOCKED force unblock from blocking operation, instance state "
                           "changed (master -> replica?)");
    else if (state != SERVED && client->waiter->wait.reply_to_timeout)
        client->waiter->wait.reply_to_timeout(reply, client->waiter->wait.state);
    else if (state != SERVED)
        reply_null_array(reply);

    struct bytes text = buffer_bytes(&reply->buffer);
    if (reply_is_error_at(reply, 0))
        command_stats_record_failure(client->waiter->call->command->id, bytes_after(text, 1));
    buffer_append(&client->reply.buffer, text);
    client->reply.buffer.failed |= reply->buffer.failed;
    client->closes_after_reply |= state == DEMOTED;
    blocked_free_waiter(client);
}
