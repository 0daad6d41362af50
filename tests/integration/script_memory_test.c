/* Lua's memory: the limit on running scripts, and the quotas of the code that stays. */
#include <hiredis/hiredis.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "protocol/rdb/writer.h"
#include "server/base/memory.h"
#include "tests/support/emulation.h"
#include "tests/support/server.h"
#include "tests/support/usage.h"

enum {
    MEGABYTE = 1024 * 1024
};

#define REFUSED "more than half of script-memory-limit"

static struct server *server;
static struct link *control;

static void start(const char *limit)
{
    server = server_start(test_format("--threads 4 --script-memory-limit %s", limit));
    control = link_open(server);
}

static const char *eval(const char *script)
{
    return ask(control, "EVAL \"%s\" 0", script);
}

static void check_each_fails(const char *error, const char *const *scripts)
{
    for (; *scripts; scripts++)
        CHECK_CONTAINS(eval(*scripts), error);
}

#define EACH_FAILS(error, ...) check_each_fails(error, (const char *const[]){__VA_ARGS__, NULL})

/* Running scripts */

#define WIDE "local t = {} for i = 1, 15 do t = {t, t, t, t, t, t, t, t} end "

TEST(memory_is_bounded_and_comes_back)
{
    start("2mb");
    EACH_FAILS("script-memory-limit", "local t = {} for i = 1, 1e9 do t[i] = i end",
               "return #('x'):rep(1e9)",
               "return #struct.pack(('c0'):rep(2), ('x'):rep(6e5):rep(9))");
    EACH_FAILS("reply is larger", WIDE "return t");
    EACH_FAILS("not enough memory", WIDE "cjson.encode(t)", WIDE "cmsgpack.pack(t)",
               "cjson.encode_sparse_array(false, 0) cjson.encode({[1e8] = 1})",
               "cjson.decode('[' .. ('[],'):rep(1e5) .. '1]')");
    CHECK_TEXT(eval("local live = {} for i = 1, 1200 do live[i] = ('x'):rep(1000) .. i end "
                    "for i = 1, 1e5 do local garbage = {i} end return #live"),
               "1200");
    EXPECT(control, "SCRIPT FLUSH", "OK");
    CHECK_BETWEEN(info_integer(control, "used_memory_lua"), 1, 200 * 1024);
}

TEST(what_one_script_leaves_takes_no_room_from_the_next)
{
    static const char *const endings[] = {"", "collectgarbage()", "error()", "return t"};
    start("4mb");
    for (size_t i = 0; i < sizeof endings / sizeof *endings; i++) {
        eval(test_format("local t = {} for i = 1, 16383 do t['k' .. i] = i end %s", endings[i]));
        CHECK_TEXT(eval("return #('x'):rep(1e6)"), "1000000");
        CHECK_BETWEEN(info_integer(control, "used_memory_lua"), 1, 300 * 1024);
    }
}

#define MANY "local a, k = {}, {} for i = 1, 7000 do a[i] = i end "
#define SLEEPER "function(...) coroutine.yield() end"
/* Takes all the memory that is left, first as tables and then as the smallest of strings. */
#define FILL                                                                       \
    "local chain, crumbs = nil, {0, 0, 0, 0} "                                     \
    "local function tables() while true do chain = {chain} end end "               \
    "local function strings() for i = 1, 4 do crumbs[i] = string.char(i) end end " \
    "collectgarbage() pcall(tables) collectgarbage() pcall(tables) pcall(strings) "

TEST(a_coroutine_that_cannot_take_its_arguments_is_an_error)
{
    start("4mb");
    EACH_FAILS("script-memory-limit",
               MANY "for i = 1, 1e6 do k[i] = coroutine.create(" SLEEPER ") "
                    "coroutine.resume(k[i], unpack(a)) end",
               MANY "for i = 1, 1e6 do k[i] = coroutine.wrap(" SLEEPER ") k[i](unpack(a)) end",
               /* Lua makes the room even in one that has ended. */
               MANY "for i = 1, 1e6 do k[i] = coroutine.create(function() end) "
                    "coroutine.resume(k[i]) coroutine.resume(k[i], unpack(a)) end");
    /* There is room for one copy of the arguments, and the coroutine outlives the error. */
    CHECK_TEXT(eval(MANY "local co = coroutine.create(function(...) return select('#', ...) end) "
                         "local spare = {} for i = 1, 2300 do spare = {spare} end " FILL
                         "spare = nil collectgarbage() "
                         "local ok, why = pcall(coroutine.resume, co, unpack(a)) "
                         "chain = nil collectgarbage() return {why, coroutine.resume(co, 1, 2)}"),
               "[not enough memory, 1, 2]");
}

TEST(coroutines_that_nest_too_deep_with_no_memory_left_are_an_error)
{
    start("1mb");
    CHECK_TEXT(eval("local k, why = {} for i = 1, 250 do k[i] = coroutine.create(function() "
                    "coroutine.yield() local _, text = coroutine.resume(k[i + 1]) "
                    "why = why or text end) coroutine.resume(k[i]) end " FILL
                    "coroutine.resume(k[1]) chain = nil collectgarbage() return why"),
               "C stack overflow");
}

/* The new key moves t[1] to the array part, for which there is room, but not for the rest. */
TEST(a_table_survives_a_refused_resize)
{
    static const char *const insertions[] = {"t[2] = 20", "rawset(t, 2, 20)", "table.insert(t, 20)",
                                             "t.other = 20"};
    start("4mb");
    for (size_t i = 0; i < sizeof insertions / sizeof *insertions; i++)
        CHECK_TEXT(
            eval(test_format(
                "local t, k, n = {}, {}, 0 for i = 1, 16383 do t['k' .. i] = i end t[1] = 10 "
                "local function insert() %s end collectgarbage() "
                "pcall(function() for i = 1, 1e3 do k[i] = ('x'):rep(4e4) .. i end end) "
                "local ok, why = pcall(insert) k = nil collectgarbage() "
                "for _ in pairs(t) do n = n + 1 if n > 2e4 then break end end "
                "local first = t[1] insert() return {why, first, n, t[2] or t.other}",
                insertions[i])),
            "[not enough memory, 10, 16384, 20]");
}

/* The table of strings is four times too large, and there is no room for a smaller one. */
TEST(the_collector_works_with_no_memory_left)
{
    start("1mb");
    CHECK_TEXT(eval("local k, chain = {} for i = 1, 1e4 do k[i] = 'k' .. i end "
                    "local function fill() while true do chain = {chain} end end "
                    "for i = 1, 1e4 do k[i] = i > 100 and k[i] end "
                    "for i = 1, 1e4, 100 do pcall(fill) for j = i, i + 99 do k[j] = false end "
                    "if i > 5e3 then collectgarbage() end if i > 6500 then break end end "
                    "chain = nil collectgarbage() return 'collected'"),
               "collected");
}

TEST(a_coroutine_whose_results_are_refused_is_dead)
{
    start("4mb");
    CHECK_TEXT(eval(MANY
                    "local co = coroutine.create(function(...) coroutine.yield() return ... end) "
                    "coroutine.wrap(function() coroutine.resume(co, unpack(a)) end)() "
                    "local take = coroutine.wrap(function() coroutine.yield() "
                    "return pcall(coroutine.resume, co) end) take() "
                    "local spare = {} for i = 1, 2300 do spare = {spare} end " FILL
                    "spare = nil collectgarbage() local ok, why = take() "
                    "chain = nil collectgarbage() return {why, coroutine.status(co)}"),
               "[not enough memory, dead]");
}

TEST(json_is_refused_only_if_it_does_not_fit)
{
    start("8mb");
    CHECK_TEXT(eval("return #cjson.decode('[\\\"' .. (',[{a'):rep(3e5) .. '\\\"]')[1]"), "1200000");
    CHECK_TEXT(eval("return #cjson.decode('[' .. ('1,'):rep(2e5) .. '1]')"), "200001");
    CHECK_TEXT(eval("local t = {} for i = 1, 2e5 do t[i] = 1 end return #cjson.encode(t)"),
               "400001");
    CHECK_TEXT(eval("local s = ('x'):rep(1e6) return #cjson.encode{s, s, s, s, s}"), "5000016");
}

TEST(a_decode_that_runs_out_of_memory_leaks_nothing)
{
    if (MEMORY_IS_SANITIZED)
        test_skip("a sanitizer keeps what is freed");
    start("4mb");
    size_t before = usage_bytes(server->process, "VmRSS");
    CHECK_TEXT(eval("local text = '[\\\"' .. ('x'):rep(1e6) .. '\\\",' .. ('[],'):rep(5e4) .. '1]' "
                    "for i = 1, 100 do assert(not pcall(cjson.decode, text)) collectgarbage() end"),
               "(nil)");
    CHECK(usage_bytes(server->process, "VmRSS") < before + (size_t)40 * MEGABYTE);
}

TEST(a_system_with_less_memory_than_the_limit_fails_only_the_script)
{
    if (MEMORY_IS_SANITIZED)
        test_skip("a sanitizer maps its heap in advance");
    skip_if_emulated("qemu ignores RLIMIT_AS");
    start("1gb");
    CHECK_TEXT(eval("return 1"), "1");
    server_await_workers(server);
    rlim_t limit = usage_bytes(server->process, "VmSize") + (size_t)32 * MEGABYTE;
    CHECK_INT(prlimit(server->process, RLIMIT_AS, &((struct rlimit){limit, limit}), NULL), 0);
    EACH_FAILS("not enough memory",
               "local s, t = ('x'):rep(1e6), {} for i = 1, 100 do t[i] = s end cjson.encode(t)",
               MANY "for i = 1, 1e6 do k[i] = coroutine.wrap(" SLEEPER ") k[i](unpack(a)) end");
    CHECK_TEXT(eval("return 1"), "1");
}

/* Code that stays */

/* Three quarters of a limit of 2 MB. */
#define NEEDS_ROOM "local t = {} for i = 1, 1500 do t[i] = ('x'):rep(1000) .. i end return #t"

TEST(generated_scripts_do_not_crowd_out_loaded_ones)
{
    start("1mb");
    const char *sha = test_format("%s", ask(control, "SCRIPT LOAD 'return 7'"));
    for (int i = 0; i < 1500; i++)
        CHECK_INT(ask_integer(control, "EVAL 'return #\"%01000d\"' 0", i), 1000);
    CHECK_INT(ask_integer(control, "EVALSHA %s 0", sha), 7);
}

TEST(one_large_script_does_not_keep_the_room_of_others)
{
    start("2mb");
    const char *sha = test_format("%s", ask(control, "SCRIPT LOAD \"" NEEDS_ROOM "\""));
    CHECK_INT(ask_integer(control, "EVAL 'return #\"%0700000d\"' 0", 0), 700000);
    CHECK_INT(ask_integer(control, "EVALSHA %s 0", sha), 1500);
}

static const char *load_script(int number)
{
    return ask(control, "SCRIPT LOAD 'return \"%010000d\"'", number);
}

static const char *load_tiny_script(int number)
{
    return ask(control, "SCRIPT LOAD 'return %d'", number);
}

static const char *load_cached_script(int number)
{
    ask(control, "EVAL 'return \"%010000d\"' 0", number);
    return load_script(number);
}

static const char *load_library_with(int number, const char *code)
{
    return ask(control,
               "FUNCTION LOAD REPLACE \"#!lua name=l%d\\nlocal kept %s "
               "redis.register_function('f%d', function() return #kept end)\"",
               number, code, number);
}

static const char *load_long_library(int number)
{
    return load_library_with(number, test_format("--[[%010000d]]", number));
}

static const char *load_library_with_data(int number)
{
    return load_library_with(number, "kept = {} for i = 1, 1000 do kept[i] = i end");
}

/* It keeps 10 KB, and makes a hundred times as much garbage. */
static const char *load_wasteful_library(int number)
{
    return load_library_with(number, test_format("kept = '%d' for i = 1, 200 do "
                                                 "kept = kept .. ('x'):rep(50) end",
                                                 number));
}

/* The quota is 1 MB, which must hold about `expected` of them. */
static void check_quota(const char *(*load)(int number), int expected)
{
    start("2mb");
    int count = 0;
    const char *reply;
    while (*(reply = load(count)) != '-')
        CHECK(++count < 2 * expected);
    CHECK_CONTAINS(reply, REFUSED);
    CHECK(count > expected / 2);
    for (int i = 1; i <= 200; i++)
        load(count + i);
    CHECK_BETWEEN(info_integer(control, "used_memory_loaded_code"), 0.9 * MEGABYTE, MEGABYTE);
    CHECK_TEXT(eval(NEEDS_ROOM), "1500");
    EACH_FAILS("script-memory-limit",
               "local t = {} for i = 1, 3200 do t[i] = ('x'):rep(1000) .. i end");

    EXPECT(control, "SCRIPT FLUSH", "OK");
    EXPECT(control, "FUNCTION FLUSH", "OK");
    CHECK_INT(info_integer(control, "used_memory_loaded_code"), 0);
    CHECK(*load(count) != '-');
}

TEST_CASE(scripts_have_a_quota, check_quota, load_script, 100)
TEST_CASE(tiny_scripts_have_a_quota, check_quota, load_tiny_script, 2000)
TEST_CASE(scripts_that_were_cached_have_a_quota, check_quota, load_cached_script, 100)
TEST_CASE(long_libraries_have_a_quota, check_quota, load_long_library, 50)
TEST_CASE(the_data_of_libraries_has_a_quota, check_quota, load_library_with_data, 60)
TEST_CASE(the_garbage_of_libraries_is_not_charged, check_quota, load_wasteful_library, 80)

TEST(what_is_loaded_can_be_loaded_again_when_the_quota_is_full)
{
    start("2mb");
    CHECK(*load_script(0) != '-');
    int count = 0;
    while (*load_long_library(count) != '-')
        count++;
    CHECK(*load_script(0) != '-');
    CHECK_TEXT(load_long_library(0), "l0");

    EXPECT(control, "SAVE", "OK");
    server_stop(server);
    start("1mb");
    CHECK_INT(info_integer(control, "number_of_libraries"), count);
    CHECK_CONTAINS(load_script(1), REFUSED);
}

static const char *restore(const redisReply *dump, const char *policy)
{
    redisReply *reply =
        redisCommand(link_context(control), "FUNCTION RESTORE %b %s", dump->str, dump->len, policy);
    CHECK(reply && reply->str);
    const char *text = test_format("%s", reply->str);
    freeReplyObject(reply);
    return text;
}

TEST(a_restore_is_charged_only_for_what_it_adds)
{
    start("2mb");
    for (int i = 0; i < 40; i++)
        CHECK(*load_long_library(i) != '-');
    redisReply *dump = redisCommand(link_context(control), "FUNCTION DUMP");
    CHECK(dump && dump->type == REDIS_REPLY_STRING);
    CHECK_TEXT(restore(dump, "REPLACE"), "OK");
    CHECK_TEXT(restore(dump, "FLUSH"), "OK");

    EXPECT(control, "FUNCTION FLUSH", "OK");
    CHECK_TEXT(load_library_with(99, ""), "l99");
    for (int i = 0; i < 40; i++)
        CHECK(*load_script(i) != '-');
    int64_t before = info_integer(control, "used_memory_loaded_code");
    CHECK_CONTAINS(restore(dump, "FLUSH"), REFUSED);
    CHECK_INT(info_integer(control, "number_of_libraries"), 1);
    CHECK_INT(info_integer(control, "used_memory_loaded_code"), before);
    freeReplyObject(dump);
}

static void save_library(const char *source)
{
    struct rdb_writer writer = {0};
    buffer_printf(&writer.buffer, "REDIS0010");
    rdb_write_byte(&writer, RDB_FUNCTION);
    rdb_write_string(&writer, bytes_of(source));
    /* The end, and a checksum of zero, which is not checked. */
    buffer_append(&writer.buffer, (struct bytes){"\xff\0\0\0\0\0\0\0", 9});
    FILE *file = fopen(test_scratch_path("dump.rdb"), "we");
    CHECK(file && fwrite(writer.buffer.data, writer.buffer.length, 1, file) == 1);
    CHECK_INT(fclose(file), 0);
    buffer_release(&writer.buffer);
}

TEST(a_slow_library_does_not_stop_the_start)
{
    start("2mb");
    const char *source, *reply;
    long long rounds = 50000000;
    do {
        source = test_format("for i = 1, %lld do end "
                             "redis.register_function('slow', function() return 1 end)",
                             rounds *= 2);
        reply = ask(control, "FUNCTION LOAD REPLACE \"#!lua name=slow\\n%s\"", source);
    } while (*reply != '-');
    CHECK_CONTAINS(reply, "timeout");
    server_stop(server);
    save_library(test_format("#!lua name=slow\n%s", source));
    start("2mb");
    EXPECT(control, "FCALL slow 0", "1");
}

TEST(a_signal_ends_a_library_that_loads_for_ever)
{
    save_library("#!lua name=endless\nredis.log(redis.LOG_WARNING, 'begun') while true do end");
    server = server_start_until("", "begun");
    CHECK_INT(kill(server->process, SIGTERM), 0);
    CHECK(WIFEXITED(server_wait(server)));
    CHECK_CONTAINS(test_read_file(server->log_path), "told to stop");
}
