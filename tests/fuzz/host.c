#include "tests/fuzz/host.h"

#include <stdlib.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/config/config.h"
#include "server/config/settings.h"
#include "server/engine/call.h"
#include "server/engine/changes.h"
#include "server/engine/guard.h"
#include "server/engine/pipeline.h"
#include "server/engine/slow_calls.h"
#include "server/replication/stream/repl_backlog.h"
#include "server/replication/stream/state.h"
#include "server/script/libraries.h"
#include "server/snapshot/saving.h"
#include "server/stats/command_stats.h"
#include "server/store/budget.h"
#include "server/store/control.h"
#include "server/store/txn.h"
#include "tests/support/round_trip.h"

enum {
    MAXMEMORY = 256 * 1024,
    LONGEST_REPLY = 512 * 1024
};

static struct client own;

/* What the input may not do */

static void refuse(struct call *call)
{
    call_fail(call, "ERR not while fuzzing");
}

static void (*config_set_command)(struct call *), (*acl_setuser_command)(struct call *);
static bool has_set_config, has_set_user;

/* CONFIG SET may change these alone. */
static const char *const settable[][2] = {
    {"hash-max-listpack-entries", "4"}, {"hash-max-listpack-value", "16"},
    {"zset-max-listpack-entries", "4"}, {"zset-max-listpack-value", "16"},
    {"set-max-intset-entries", "4"},    {"list-max-listpack-size", "3"},
    {"stream-node-max-entries", "3"},   {"stream-node-max-bytes", "4096"},
    {"hll-sparse-max-bytes", "40"},     {"notify-keyspace-events", "KEA"},
    {"slowlog-log-slower-than", "-1"},
};

static void set_some_config(struct call *call)
{
    bool is_allowed = false;
    for (size_t i = 0; i < COUNT_OF(settable); i++)
        is_allowed |= call->argc == 4 && arg_is(call, 2, settable[i][0]);
    (is_allowed ? config_set_command : refuse)(call);
    has_set_config |= is_allowed;
}

static void restore_config(void)
{
    for (size_t i = 0; i < COUNT_OF(settable); i++)
        HOST_CALL(bytes_of("CONFIG"), bytes_of("SET"), bytes_of(settable[i][0]),
                  bytes_of(settable[i][1]));
    has_set_config = false;
}

static void set_one_user(struct call *call)
{
    (bytes_equal(call->argv[2], bytes_of("user")) ? acl_setuser_command : refuse)(call);
    has_set_user = true;
}

/* Replacing the handler also covers a call from a transaction or a script. */
static void (*replace_handler(const char *name, void (*run)(struct call *)))(struct call *)
{
    struct command *command = (struct command *)command_by_name(bytes_of(name));
    REQUIRE(command);
    void (*old)(struct call *) = command->run;
    command->run = run;
    return old;
}

static void restrict_commands(void)
{
    static const char *const refused[] = {
        "shutdown",       "save",     "bgsave",     "debug",        "acl|load",
        "config|rewrite", "acl|save", "pfselftest", "client|pause", "migrate"};
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        replace_handler(refused[i], refuse);
    config_set_command = replace_handler("config|set", set_some_config);
    acl_setuser_command = replace_handler("acl|setuser", set_one_user);
}

bool host_offers(const struct command *command)
{
    return command->run && command->run != refuse;
}

bool host_may_loop(struct bytes input)
{
    static const char *const keywords[] = {"while", "repeat", "for "};
    for (size_t i = 0; i < COUNT_OF(keywords); i++)
        if (memmem(input.data, input.length, keywords[i], strlen(keywords[i])))
            return true;
    return false;
}

/* Clients */

static void wake(struct client *client)
{
    (void)client;
}

void host_connect(struct client *client)
{
    *client = (struct client){.socket = -1, .address = "fuzzer:0", .wake = wake};
    session_open(client);
}

void host_take_reply(struct bytes *replies)
{
    for (int64_t awaited = 1; awaited > 0; awaited--) {
        struct bytes line = fuzz_take_line(replies);
        REQUIRE(line.length >= 2 && memchr(line.data, '\r', line.length) == replies->data - 2);
        char type = line.data[0];
        REQUIRE(type && strchr("+-:_#,($=*~>%", type));
        int64_t count = strchr("$=*~>%", type) ? strtoll(line.data + 1, NULL, 10) : -1;
        if (count >= 0 && strchr("$=", type)) {
            size_t length = (size_t)count + 2;
            REQUIRE(length <= replies->length && memcmp(replies->data + count, "\r\n", 2) == 0);
            *replies = (struct bytes){replies->data + length, replies->length - length};
        } else if (count > 0) {
            awaited += type == '%' ? 2 * count : count;
        }
    }
}

static bool can_go_on(const struct client *client)
{
    return !client->is_waiting && !client->closes_after_reply && !client->is_killed &&
           !client->reply.buffer.failed;
}

size_t host_run(struct client *client, struct bytes requests)
{
    struct buffer *output = &client->reply.buffer;
    output->length = 0;
    output->limit = LONGEST_REPLY;
    session_resume(client);
    struct request_progress progress = {0};
    struct pipeline_result result = {0};
    while (requests.length && !result.wants_input && can_go_on(client)) {
        result = pipeline_run(client, requests, &progress, SIZE_MAX);
        requests.data += result.consumed;
        requests.length -= result.consumed;
    }
    size_t count = 0;
    for (struct bytes rest = buffer_bytes(output); rest.length && !output->failed; count++)
        host_take_reply(&rest);
    return count;
}

static struct bytes run_own(struct buffer *request)
{
    size_t count = host_run(&own, buffer_bytes(request));
    buffer_release(request);
    if (own.reply.buffer.failed) {
        session_close(&own);
        host_connect(&own);
        return bytes_of("-ERR the reply is too long\r\n");
    }
    REQUIRE(count == 1);
    return buffer_bytes(&own.reply.buffer);
}

struct bytes host_call(size_t argc, const struct bytes *argv)
{
    struct reply request = {0};
    reply_array(&request, argc);
    for (size_t i = 0; i < argc; i++)
        reply_bulk(&request, argv[i]);
    return run_own(&request.buffer);
}

struct bytes host_ask(const char *line)
{
    struct buffer request = {0};
    buffer_printf(&request, "%s\n", line);
    return run_own(&request);
}

/* Beginning and beginning again */

static void load_config(void)
{
    const char *snapshot = strrchr(fuzz_file(bytes_of("")), '/') + 1;
    const char *arguments[] = {
        "lazycache-server",
        "--dir /proc/self/fd",
        "--dbfilename",
        snapshot,
        "--logfile /dev/null",
        "--databases 2",
        "--rdbchecksum no",
        "--rdbcompression no",
        "--proto-max-bulk-len 1mb",
        "--script-memory-limit 16mb",
        "--busy-reply-threshold 0",
        getenv("LAZYCACHE_COMPRESS_ALL") ? "--debug-compress-all yes" : "--value-compression no",
    };
    config_on_load(guard_open);
    config_load(COUNT_OF(arguments), (char **)arguments);
}

void host_open(void)
{
    commands_init();
    restrict_commands();
    load_config();
    clock_calibrate();
    store_attach_thread();
    command_stats_attach_thread();
    store_open(&(struct store_options){.maxmemory = MAXMEMORY,
                                       .maxmemory_policy = MAXMEMORY_ALLKEYS_LRU,
                                       .eviction_policy = settings_eviction_policy()},
               1);
    changes_init();
    saving_init();
    slow_calls_init();
    host_connect(&own);
    restore_config();
}

static void run_roaming(void (*action)(void))
{
    txn_begin_batch();
    REQUIRE(txn_lock_and_roam());
    action();
    txn_end();
    txn_end_batch();
}

void host_open_backlog(void)
{
    run_roaming(repl_backlog_open);
}

static void forget_history(void)
{
    repl_backlog_restart(&(struct repl_position){.db = NO_DATABASE});
    repl_backlog_close();
}

static void check_values(void)
{
    for (unsigned db = 0; db < memory_settings.databases; db++) {
        struct rdb_reader outcome = round_trip_database(db);
        if (outcome.failed)
            fuzz_fail("A value cannot be restored: %s", outcome.fault);
    }
}

void host_reset(void)
{
    session_close(&own); /* it may have been killed */
    host_connect(&own);
    if (replication_is(REPLICATION_IS_REPLICA))
        host_ask("REPLICAOF NO ONE");
    if (repl_backlog_status().is_open || replication_offset())
        run_roaming(forget_history);
    if (budget_used_keys()) {
        run_roaming(check_values);
        host_ask("FLUSHALL SYNC");
    }
    if (has_set_config)
        restore_config();
    if (has_set_user)
        host_ask("ACL DELUSER user");
    has_set_user = false;
    if (libraries_totals().libraries)
        host_ask("FUNCTION FLUSH");
    REQUIRE((int64_t)budget_used_bytes() == counter_total(COUNTER_INDEX_BYTES));
}
