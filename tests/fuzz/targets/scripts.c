/*
 * Programs with loops and coroutines, in little memory. The first bytes choose how little, when the
 * program is killed, and whether it is a script or a function that keeps its variables.
 */
#include "server/config/client_settings.h"
#include "server/script/cache.h"
#include "server/script/heap.h"
#include "server/script/libraries.h"
#include "server/script/quota.h"
#include "tests/fuzz/host.h"
#include "tests/fuzz/programs.h"

enum {
    AMPLE_MEMORY = 16 * 1024 * 1024,
    ROOM_STEP = 7,
    POLLS_STEP = 2,
    /* Lua's tables of strings and references do not shrink all the way. */
    SLACK = 128 * 1024,
    /* The server sets up a run, and describes its error, with the limit lifted. */
    UNLIMITED_WORK = 4096,
    MAX_CHOICES = 256,
    SEEDS = 200
};

static unsigned polls_left;
static size_t ceiling, idle_heap;

static const char *poll_until_killed(struct script_host *host)
{
    (void)host;
    REQUIRE(heap_used() <= ceiling + UNLIMITED_WORK);
    return polls_left-- > 0 ? NULL : "ERR killed";
}

static void echo(struct script_host *host, size_t argc, const struct bytes *argv,
                 struct reply *reply)
{
    (void)host;
    REQUIRE(!bytes_equal(argv[0], LITERAL("UNSOUND")));
    reply_array(reply, argc);
    for (size_t i = 0; i < argc; i++)
        reply_bulk(reply, argv[i]);
}

static void run_within(const struct script *script, size_t limit, unsigned polls)
{
    struct reply reply = {0};
    client_settings.script_memory_limit = (int64_t)limit;
    ceiling = limit + quota_used(QUOTA_LOADED);
    polls_left = polls;
    script_run(script, (struct script_input){&LITERAL("key"), 1, 1},
               &(struct script_host){.call = echo, .poll = poll_until_killed}, &reply);
    client_settings.script_memory_limit = AMPLE_MEMORY;
    struct bytes rest = buffer_bytes(&reply.buffer);
    host_take_reply(&rest);
    REQUIRE(rest.length == 0);
    buffer_release(&reply.buffer);
}

static const struct script *compile(struct bytes choices, bool is_function)
{
    struct buffer source = {0};
    buffer_printf(&source, "%slocal a, b, c, d %s", is_function ? "#!lua name=f\n" : "",
                  is_function ? "redis.register_function('f', function(...) " : "");
    programs_write(&source, bytes_truncate(choices, MAX_CHOICES));
    buffer_printf(&source, "return a%s", is_function ? " end)" : "");

    struct reply error = {0};
    const struct script *script = NULL;
    if (!is_function)
        script = script_cache_add(buffer_bytes(&source), false, &error);
    else if (libraries_load(buffer_bytes(&source), LIBRARIES_APPEND, &error))
        script = libraries_find_function(bytes_of("f"));
    if (!script)
        fuzz_fail("%.*s%.*s", BYTES_PRINTF(buffer_bytes(&error.buffer)), (int)source.length,
                  source.data);
    buffer_release(&source);
    return script;
}

/* Returns what the heap holds once all code is gone. */
static size_t check_and_flush(void)
{
    struct bytes reply = host_ask("EVAL 'return coroutine.wrap(function() return 7 end)()' 0");
    REQUIRE(bytes_equal(reply, bytes_of(":7\r\n")));
    libraries_flush();
    script_cache_flush();
    REQUIRE(quota_used(QUOTA_LOADED) == 0 && quota_used(QUOTA_CACHED) == 0);
    return heap_used();
}

static void run(struct bytes input)
{
    size_t room = fuzz_take_byte(&input);
    room = (room * 256 + fuzz_take_byte(&input)) * ROOM_STEP;
    unsigned polls = fuzz_take_byte(&input) * POLLS_STEP;
    bool is_function = fuzz_take_byte(&input) & 1;
    const struct script *script = compile(input, is_function);
    size_t limit = heap_used() + room;
    for (int calls = is_function ? 3 : 1; calls > 0; calls--)
        run_within(script, limit, polls);
    REQUIRE(check_and_flush() < idle_heap + SLACK);
}

static void set_up(void)
{
    host_open();
    idle_heap = check_and_flush();
}

static void write_seeds(void)
{
    for (int i = 0; i < SEEDS; i++) {
        char bytes[64];
        for (size_t at = 0; at < sizeof bytes; at++)
            bytes[at] = (char)fuzz_choose(256);
        fuzz_seed((struct bytes){bytes, sizeof bytes});
    }
}

FUZZ_TARGET("scripts", run, .write_seeds = write_seeds, .set_up = set_up)
