/* SLOWLOG. */
#include "server/commands/monitoring/slowlog.h"

#include "server/base/clock.h"
#include "server/base/memory.h"
#include "server/commands/core/client.h"
#include "server/commands/core/help.h"
#include "server/commands/monitoring/secrets.h"
#include "server/config/monitoring_settings.h"

enum {
    MAX_ARGUMENTS = 32,
    MAX_ARGUMENT_LENGTH = 128,
    DEFAULT_COUNT = 10,
    FIELD_COUNT = 6
};

struct entry {
    TAILQ_ENTRY(entry) link;
    int64_t id;
    struct reply fields; /* those after the id, which both protocols encode alike */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static TAILQ_HEAD(entries, entry) entries = TAILQ_HEAD_INITIALIZER(entries); /* newest first */
static int64_t entry_count, next_id;

static void reply_arguments(struct reply *reply, const struct call *call)
{
    size_t count = call->argc < MAX_ARGUMENTS ? call->argc : MAX_ARGUMENTS;
    struct buffer text = {0};
    reply_array(reply, count);
    for (size_t i = 0; i < count; i++, text.length = 0) {
        struct bytes argument = secrets_shown_argument(call, i);
        if (i == count - 1 && count < call->argc) {
            buffer_printf(&text, "... (%zu more arguments)", call->argc - i);
        } else {
            buffer_append(&text, bytes_truncate(argument, MAX_ARGUMENT_LENGTH));
            if (argument.length > MAX_ARGUMENT_LENGTH)
                buffer_printf(&text, "... (%zu more bytes)", argument.length - MAX_ARGUMENT_LENGTH);
        }
        reply_bulk(reply, buffer_bytes(&text));
    }
    buffer_release(&text);
}

static void trim_locked(int64_t length)
{
    for (struct entry *oldest = TAILQ_LAST(&entries, entries), *next; entry_count > length;
         oldest = next, entry_count--) {
        next = TAILQ_PREV(oldest, entries, link);
        TAILQ_REMOVE(&entries, oldest, link);
        buffer_release(&oldest->fields.buffer);
        memory_free(oldest);
    }
}

void slowlog_add(const struct call *call, int64_t microseconds)
{
    const char *name = call->client->labels[LABEL_NAME];
    struct reply fields = {0};
    reply_integer(&fields, clock_unix_microseconds() / 1000000);
    reply_integer(&fields, microseconds);
    reply_arguments(&fields, call);
    reply_text(&fields, call->client->address);
    reply_text(&fields, name ? name : "");
    if (fields.buffer.failed) {
        buffer_release(&fields.buffer);
        return;
    }

    struct entry *entry = memory_alloc(sizeof *entry);
    pthread_mutex_lock(&lock);
    *entry = (struct entry){.id = next_id++, .fields = fields};
    TAILQ_INSERT_HEAD(&entries, entry, link);
    entry_count++;
    trim_locked(monitoring_settings.slowlog_max_len);
    pthread_mutex_unlock(&lock);
}

static void get_command(struct call *call)
{
    int64_t count = DEFAULT_COUNT;
    if (call->argc > 3) {
        call_fail_subcommand(call);
        return;
    }
    if (call->argc == 3 &&
        !arg_integer_between(call, 2, -1, INT64_MAX,
                             "ERR count should be greater than or equal to -1", &count))
        return;

    pthread_mutex_lock(&lock);
    count = count < 0 || count > entry_count ? entry_count : count;
    reply_array(call->reply, (size_t)count);
    for (const struct entry *entry = TAILQ_FIRST(&entries); count-- > 0;
         entry = TAILQ_NEXT(entry, link)) {
        reply_array(call->reply, FIELD_COUNT);
        reply_integer(call->reply, entry->id);
        buffer_append(&call->reply->buffer, buffer_bytes(&entry->fields.buffer));
    }
    pthread_mutex_unlock(&lock);
}

static void len_command(struct call *call)
{
    pthread_mutex_lock(&lock);
    reply_integer(call->reply, entry_count);
    pthread_mutex_unlock(&lock);
}

static void reset_command(struct call *call)
{
    pthread_mutex_lock(&lock);
    trim_locked(0);
    pthread_mutex_unlock(&lock);
    reply_ok(call->reply);
}

static struct command slowlog_commands[] = {
    {"slowlog", NULL, -2, .summary = "Keeps the commands that took too long."},
    {"slowlog|get", get_command, -2, CMD_ADMIN | CMD_ANY_STATE,
     .tips = "request_policy:all_nodes nondeterministic_output", .syntax = "[count]",
     .summary = "Shows the newest entries: ten, so many, or with -1 all."},
    {"slowlog|len", len_command, 2, CMD_ADMIN | CMD_ANY_STATE,
     .tips = "request_policy:all_nodes response_policy:agg_sum nondeterministic_output",
     .summary = "Counts the entries."},
    {"slowlog|reset", reset_command, 2, CMD_ADMIN | CMD_ANY_STATE,
     .tips = "request_policy:all_nodes response_policy:all_succeeded",
     .summary = "Drops every entry."},
    HELP_SUBCOMMAND("slowlog"),
};
COMMAND_FAMILY(slowlog_commands, "server", 0)
