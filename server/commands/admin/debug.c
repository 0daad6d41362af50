/* DEBUG, which is refused unless enable-debug-command allows it. */
#include <inttypes.h>
#include <time.h>

#include "protocol/number.h"
#include "server/base/clock.h"
#include "server/commands/admin/populate.h"
#include "server/commands/keys/object.h"
#include "server/commands/snapshots/save.h"
#include "server/engine/call.h"
#include "server/replication/stream/repl_backlog.h"
#include "server/store/compaction.h"
#include "server/store/database.h"
#include "server/store/reclaim.h"
#include "server/store/sweep.h"

enum {
    LONGEST_SLEEP_SECONDS = 86400
};

#define LONGEST_CLOCK_SHIFT (INT64_C(1) << 42)

static void sleep_action(struct call *call)
{
    double seconds;
    if (!number_parse_double(call->argv[2], &seconds) || seconds < 0)
        seconds = 0;
    int64_t nanoseconds =
        (int64_t)(1e9 * (seconds < LONGEST_SLEEP_SECONDS ? seconds : LONGEST_SLEEP_SECONDS));

    /* It stands for a slow command, and in Redis one of those holds everybody up. */
    database_lock_all();
    bool was_inside = reclaim_pause();
    struct timespec left = {nanoseconds / 1000000000, nanoseconds % 1000000000};
    while (nanosleep(&left, &left) != 0)
        continue;
    reclaim_resume(was_inside);
    reply_ok(call->reply);
}

static void set_active_expire_action(struct call *call)
{
    int64_t flag;
    sweep_set_active_expiry(number_parse_integer(call->argv[2], &flag) && flag);
    reply_ok(call->reply);
}

static void shift_clock_action(struct call *call)
{
    int64_t milliseconds;
    if (!arg_integer_between(call, 2, -clock_now() / 2, LONGEST_CLOCK_SHIFT - clock_now(), NULL,
                             &milliseconds))
        return;
    clock_shift(milliseconds);
    clock_refresh();
    reply_ok(call->reply);
}

static void move_items_action(struct call *call)
{
    compaction_force();
    reply_ok(call->reply);
}

static void object_action(struct call *call)
{
    struct key key = call_key(call, 2);
    const struct item *item = store_find(&key, ACCESS_PEEK);
    if (!item) {
        call_fail(call, ERROR_NO_SUCH_KEY);
        return;
    }
    buffer_printf(&call->reply->buffer,
                  "+Value at:%p refcount:1 encoding:%s memory:%zu lru_seconds_idle:%" PRId64 "\r\n",
                  (const void *)item, object_encoding_of(item), item_memory(item),
                  store_idle_seconds(item));
}

static void change_repl_id_action(struct call *call)
{
    repl_backlog_break();
    reply_ok(call->reply);
}

static void error_action(struct call *call)
{
    reply_error(call->reply, "%.*s", BYTES_PRINTF(call->argv[2]));
}

static void help_action(struct call *call);

static const struct action {
    const char *name;
    size_t min_argc, max_argc;
    void (*run)(struct call *call);
    const char *help;
} actions[] = {
    {"sleep", 3, 3, sleep_action, "SLEEP seconds: holds up every command that uses a key."},
    {"set-active-expire", 3, 3, set_active_expire_action,
     "SET-ACTIVE-EXPIRE 0|1: with 0, keys expire only when they are accessed."},
    {"shift-clock", 3, 3, shift_clock_action,
     "SHIFT-CLOCK milliseconds: moves the server's idea of the time."},
    {"move-items", 2, 2, move_items_action,
     "MOVE-ITEMS: starts a compaction that moves every small key."},
    {"object", 3, 3, object_action, "OBJECT key: describes how a value is stored."},
    {"error", 3, 3, error_action, "ERROR text: replies with that error."},
    {"populate", 3, 5, populate_action,
     "POPULATE count [prefix [size]]: adds the strings prefix:0 and up, where they are absent."},
    {"reload", 2, 5, reload_action,
     "RELOAD [NOSAVE] [NOFLUSH] [MERGE]: saves, empties the store and loads the snapshot."},
    {"change-repl-id", 2, 2, change_repl_id_action,
     "CHANGE-REPL-ID: begins a new history, so that the next sync is a full one."},
    {"help", 2, 2, help_action, "HELP: lists these."},
};

static void help_action(struct call *call)
{
    reply_array(call->reply, COUNT_OF(actions));
    for (size_t i = 0; i < COUNT_OF(actions); i++)
        reply_status(call->reply, bytes_of(actions[i].help));
}

static void debug_command(struct call *call)
{
    for (const struct action *action = actions; action < actions + COUNT_OF(actions); action++) {
        if (arg_is(call, 1, action->name) && call->argc >= action->min_argc &&
            call->argc <= action->max_argc) {
            action->run(call);
            return;
        }
    }
    call_fail_subcommand(call);
}

static struct command debug_commands[] = {
    {"debug", debug_command, -2,
     CMD_ADMIN | CMD_NOSCRIPT | CMD_ANY_STATE | CMD_ROAMS | CMD_PROTECTED,
     .syntax = "subcommand [arg [arg ...]]", .summary = "Aids for testing."},
};
COMMAND_FAMILY(debug_commands, "server", 0)
