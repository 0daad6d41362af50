#include "server/commands/connection/pause.h"

#include "server/base/clock.h"
#include "server/commands/core/blocking.h"
#include "server/commands/core/modes.h"
#include "server/commands/core/transaction.h"
#include "server/store/control.h"

/* Longer than this is as good as for ever, and would overflow in microseconds. */
#define LONGEST_PAUSE_MILLISECONDS (INT64_MAX / 4000)

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* for changing these two */
static _Atomic int64_t ends_at;                          /* in monotonic microseconds */
static _Atomic bool holds_reads;
static _Atomic size_t held_count;

static void set_locked(int64_t end, bool includes_reads)
{
    ends_at = end;
    holds_reads = includes_reads;
    store_suspend_upkeep(end);
    if (end)
        server_modes |= SERVER_PAUSED;
    else
        server_modes &= ~(uint32_t)SERVER_PAUSED;
}

static void end_if_over_locked(void)
{
    if (clock_monotonic_microseconds() >= ends_at)
        set_locked(0, false);
}

bool pause_is_on(void)
{
    if (!(server_modes & SERVER_PAUSED))
        return false;
    if (clock_monotonic_microseconds() < ends_at)
        return true;
    pthread_mutex_lock(&lock);
    end_if_over_locked();
    pthread_mutex_unlock(&lock);
    return server_modes & SERVER_PAUSED;
}

static bool may_write(const struct call *call)
{
    return command_may_write(call->command) ||
           (command_is(call->command, "exec") && transaction_may_write(call->client));
}

bool pause_holds_back(const struct call *call)
{
    struct client *client = call->client;
    if (!pause_is_on() || !call->command || !(holds_reads || may_write(call)))
        return false;
    client_set_mode(client, CLIENT_HELD_BACK, true);
    client->is_waiting = true;
    int64_t end = ends_at;
    client->resume_at = end ? end : 1; /* at once, if the pause has just ended */
    held_count++;
    return true;
}

void pause_release(struct client *client)
{
    if (!client_is(client, CLIENT_HELD_BACK))
        return;
    client_set_mode(client, CLIENT_HELD_BACK, false);
    client->is_waiting = false;
    client->resume_at = 0;
    held_count--;
}

size_t pause_held_client_count(void)
{
    return held_count;
}

static void pause_command(struct call *call)
{
    bool includes_reads = call->argc == 3 || arg_is(call, 3, "all");
    int64_t milliseconds;
    if (call->argc > 4) {
        call_fail_subcommand(call);
    } else if (!includes_reads && !arg_is(call, 3, "write")) {
        call_fail(call, "ERR CLIENT PAUSE mode must be WRITE or ALL");
    } else if (arg_timeout_milliseconds(call, 2, &milliseconds)) {
        if (milliseconds > LONGEST_PAUSE_MILLISECONDS)
            milliseconds = LONGEST_PAUSE_MILLISECONDS;
        /* A second pause can only make the first longer and stricter. */
        int64_t end = clock_monotonic_microseconds() + milliseconds * 1000;
        pthread_mutex_lock(&lock);
        end_if_over_locked();
        set_locked(end > ends_at ? end : ends_at, includes_reads || holds_reads);
        pthread_mutex_unlock(&lock);
        reply_ok(call->reply);
    }
}

/* Every client, since one may have seen the pause and not yet have said that it waits. */
static void wake(void *context, struct client *client)
{
    (void)context;
    client->wake(client);
}

static void unpause_command(struct call *call)
{
    pthread_mutex_lock(&lock);
    set_locked(0, false);
    pthread_mutex_unlock(&lock);
    clients_each(wake, NULL);
    reply_ok(call->reply);
}

static struct command pause_commands[] = {
    {"client|pause", pause_command, -3, CMD_ADMIN | CMD_NOSCRIPT | CMD_ANY_STATE,
     .syntax = "milliseconds [WRITE|ALL]",
     .summary = "Holds back all commands, or those that write, and expiry and eviction too."},
    {"client|unpause", unpause_command, 2, CMD_ADMIN | CMD_NOSCRIPT | CMD_ANY_STATE,
     .summary = "Ends a pause early."},
};
COMMAND_FAMILY(pause_commands, "connection", CATEGORY_CONNECTION)
