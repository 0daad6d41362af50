/* Commands that write the snapshot. */
#include "server/commands/snapshots/save.h"
#include "server/script/libraries.h"

#include "server/clients/client.h"
#include "server/config/settings.h"
#include "server/engine/blocking.h"
#include "server/engine/changes.h"
#include "server/engine/locking.h"
#include "server/engine/shutdown.h"
#include "server/engine/snapshot_gate.h"
#include "server/snapshot/child.h"
#include "server/snapshot/loading.h"
#include "server/store/database.h"
#include "server/store/stripes.h"

static bool can_begin_save(const struct call *call)
{
    return !saving_is_running() || call_fail(call, "ERR Background save already in progress");
}

/* Replies only with an error. */
static bool save_with(const struct call *call, bool (*save)(char error[SNAPSHOT_ERROR_SIZE]))
{
    char error[SNAPSHOT_ERROR_SIZE];
    if (!can_begin_save(call))
        return false;
    if (save(error))
        return true;
    reply_error(call->reply, "ERR %s", error);
    return false;
}

static void save_command(struct call *call)
{
    if (save_with(call, saving_in_foreground))
        reply_ok(call->reply);
}

static void bgsave_command(struct call *call)
{
    if (call->argc > 2 || (call->argc == 2 && !arg_is(call, 1, "schedule"))) {
        call_fail(call, ERROR_SYNTAX);
    } else if (call->origin == CALL_FROM_CLIENT && !child_exists()) {
        if (save_with(call, saving_in_background))
            reply_status(call->reply, bytes_of("Background saving started"));
    } else if (can_begin_save(call)) {
        /* A snapshot must not hold half of a transaction, or fork beside a full sync. */
        saving_schedule();
        reply_status(call->reply, bytes_of("Background saving scheduled"));
    }
}

static void lastsave_command(struct call *call)
{
    reply_integer(call->reply, saving_last_success());
}

/* The flag of each word that the arguments from `first` on spell: 1 for the first word, then 2...
 */
static bool arg_options(const struct call *call, size_t first, const char *const *words,
                        int *options)
{
    *options = 0;
    for (size_t i = first; i < call->argc; i++) {
        int bit = 0;
        while (words[bit] && !arg_is(call, i, words[bit]))
            bit++;
        if (!words[bit])
            return call_fail(call, ERROR_SYNTAX);
        *options |= 1 << bit;
    }
    return true;
}

static void reply_still_up(struct reply *reply, void *unused)
{
    (void)unused;
    reply_error(reply, "ERR Errors trying to SHUTDOWN. Check logs.");
}

static void await_shutdown(struct call *call)
{
    blocking_wait(call, &(struct wait){.reply_to_timeout = reply_still_up});
    /* It may have blocked just too late to be told. */
    if (!shutdown_is_pending())
        blocked_interrupt(call->client, TIMED_OUT);
}

static void shut_down(struct call *call, int options)
{
    bool must_wait = stripes_are_stuck() && !(options & SHUTDOWN_NOSAVE);
    enum shutdown_outcome outcome = must_wait ? SHUTDOWN_SCRIPT_IS_STUCK : shutdown_begin(options);
    /* Success has no reply: the client learns of it when the connection closes. */
    if (outcome == SHUTDOWN_BEGUN)
        call->client->is_waiting = true;
    else if (outcome == SHUTDOWN_AWAITS_REPLICAS)
        await_shutdown(call);
    else if (outcome == SHUTDOWN_SAVE_FAILED)
        reply_still_up(call->reply, NULL);
    else
        call_fail(call, ERROR_BUSY);
}

static void shutdown_command(struct call *call)
{
    static const char *const words[] = {"save", "nosave", "now", "force", "abort", NULL};
    const int aborts = SHUTDOWN_FORCE << 1;
    int options;
    if (!arg_options(call, 1, words, &options))
        return;
    if (options > aborts || (options & SHUTDOWN_SAVE && options & SHUTDOWN_NOSAVE))
        call_fail(call, ERROR_SYNTAX);
    else if (options != aborts)
        shut_down(call, options);
    else if (shutdown_abort())
        reply_ok(call->reply);
    else
        call_fail(call, "ERR No shutdown in progress.");
}

void reload_action(struct call *call)
{
    static const char *const words[] = {"nosave", "noflush", "merge", NULL};
    enum {
        NOSAVE = 1,
        NOFLUSH = 2,
        MERGE = 4
    };
    int options;
    if (!snapshot_gate_admits(call, 0) || !arg_options(call, 2, words, &options) ||
        !(options & NOSAVE || save_with(call, saving_in_foreground)))
        return;

    unsigned databases = (unsigned)memory_settings.databases;
    if (!(options & NOFLUSH)) {
        changes_flush_databases(0, databases);
        database_drain();
        libraries_flush();
    }
    char error[SNAPSHOT_ERROR_SIZE];
    if (loading_again(options & MERGE, error)) {
        reply_ok(call->reply);
        if (!(options & NOFLUSH))
            saving_forget_changes();
    } else {
        reply_error(call->reply, "ERR %s", error);
    }
    /* It may have dropped keys that had expired, and made no change that is counted. */
    repl_backlog_break();
    changes_databases_loaded(databases, options & NOFLUSH);
}

#define SAVES (CMD_ADMIN | CMD_NOSCRIPT | CMD_NO_ASYNC_LOADING | CMD_ROAMS)

static struct command save_commands[] = {
    {"save", save_command, 1, SAVES | CMD_NO_MULTI,
     .summary = "Writes a snapshot, and holds up every other command meanwhile."},
    {"bgsave", bgsave_command, -1, SAVES, .syntax = "[SCHEDULE]",
     .summary = "Writes a snapshot of this moment in the background."},
    {"lastsave", lastsave_command, 1, CMD_ANY_STATE | CMD_FAST,
     .categories = CATEGORY_ADMIN | CATEGORY_DANGEROUS, .tips = "nondeterministic_output",
     .summary = "Gives the Unix time at which the last snapshot was completed."},
    {"shutdown", shutdown_command, -1,
     CMD_ADMIN | CMD_NOSCRIPT | CMD_ANY_STATE | CMD_NO_MULTI | CMD_ALLOW_BUSY,
     .syntax = "[NOSAVE|SAVE] [NOW] [FORCE] [ABORT]",
     .summary = "Stops the server, once replicas have caught up and any save rules are met."},
};
COMMAND_FAMILY(save_commands, "server", 0)
