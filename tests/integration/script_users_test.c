/* Scripts as frameworks and libraries use them. */
#include <hiredis/hiredis.h>

#include "tests/support/fill.h"

TEST(a_script_may_use_keys_that_it_does_not_declare)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "EVAL \"return redis.call('SET','k','v')\" 0", "OK");
    EXPECT(link, "SELECT 1", "OK");
    EXPECT(link, "EVAL \"return redis.call('setex', ARGV[1], 60, ARGV[2])\" 0 laravel 1", "OK");
    EXPECT(link, "EVAL \"redis.call('SELECT', 0) return redis.call('GET', 'k')\" 0", "v");
    EXPECT(link, "KEYS *", "[laravel]");
}

TEST(a_lock_is_released_only_by_its_owner_through_a_script_that_another_loaded)
{
    struct server *server = server_start("");
    struct link *loader = link_open(server), *link = link_open(server);
    const char *sha = ask(loader, "SCRIPT LOAD \"if redis.call('get', KEYS[1]) == ARGV[1] then "
                                  "return redis.call('del', KEYS[1]) end return 0\"");
    EXPECT(link, "SET lock mine NX PX 60000", "OK");
    CHECK_INT(ask_integer(link, "EVALSHA %s 1 lock yours", sha), 0);
    CHECK_INT(ask_integer(link, "EVALSHA %s 1 lock mine", sha), 1);
    CHECK_INT(info_integer(link, "number_of_cached_scripts"), 1);
    EXPECT(link, "SCRIPT FLUSH", "OK");
    CHECK_CONTAINS(ask(link, "EVALSHA %s 1 lock mine", sha), "-NOSCRIPT ");
}

TEST(a_rate_limiter_counts_and_time_stands_still_for_expiry)
{
    struct link *link = link_open(server_start("--busy-reply-threshold 1"));
    EXPECT(link,
           "EVAL \"redis.call('set', KEYS[1], 0, 'PX', 1, 'NX') "
           "local function now() local t = redis.call('time') return t[1] * 1e6 + t[2] end "
           "local start = now() while now() < start + 20000 do end "
           "return {redis.call('incrby', KEYS[1], ARGV[1]), redis.call('pttl', KEYS[1])}\" 1 k 2",
           "[2, 1]");
    EXPECT(link, "GET k", "(nil)");
}

TEST(a_key_is_not_swept_from_under_a_script_that_has_yet_to_read_it)
{
    struct link *link = link_open(server_start("--threads 4"));
    const char *found;
    do {
        EXPECT(link, "SET lease held PX 100", "OK");
        found = ask(link,
                    "EVAL \"local function now() local t = redis.call('time') "
                    "return t[1] * 1000 + t[2] / 1000 end local deadline = tonumber(ARGV[1]) "
                    "if now() >= deadline then return 'late' end "
                    "while now() < deadline + 300 do end return redis.call('get', 'lease')\" 0 %s",
                    ask(link, "PEXPIRETIME lease"));
    } while (strcmp(found, "late") == 0);
    CHECK_TEXT(found, "held");
}

TEST(five_thousand_values_can_be_unpacked_into_a_command)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link,
           "EVAL \"redis.replicate_commands() local ids = {} for i = 1, 5000 do ids[i] = i end "
           "return {redis.call('SADD', 'tag', unpack(ids)), #redis.call('SMEMBERS', 'tag')}\" 0",
           "[5000, 5000]");
}

TEST(a_script_can_scan_and_delete_a_whole_prefix)
{
    struct link *link = link_open(server_start(""));
    fill_keys(link, "wp", 0, 3000, 10, "");
    EXPECT(link, "SET other 1", "OK");
    EXPECT(link,
           "EVAL \"local cursor, count = 0, 0 repeat "
           "local page = redis.call('SCAN', cursor, 'MATCH', 'wp*') cursor = tonumber(page[1]) "
           "for _, key in ipairs(page[2]) do count = count + redis.call('DEL', key) end "
           "until cursor == 0 return count\" 0",
           "3000");
    EXPECT(link, "KEYS *", "[other]");
}

TEST(scripts_run_inside_a_transaction)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "MULTI", "OK");
    EXPECT(link, "EVAL \"return redis.call('INCR', 'n')\" 0", "QUEUED");
    EXPECT(link, "EVAL \"return redis.call('XREAD', 'STREAMS', 's', 0)\" 0", "QUEUED");
    EXPECT(link, "GET n", "QUEUED");
    EXPECT(link, "EXEC", "[1, (nil), 1]");
}

TEST(a_script_wakes_those_who_wait_for_its_keys_once_it_has_ended)
{
    struct server *server = server_start("");
    struct link *worker = link_open(server), *link = link_open(server);
    link_send(worker, "BLPOP jobs 0");
    WAIT_UNTIL(info_integer(link, "blocked_clients") == 1);
    EXPECT(link, "EVAL \"redis.call('RPUSH', 'jobs', 1) return redis.call('LLEN', 'jobs')\" 0",
           "1");
    CHECK_TEXT(link_receive(worker), "[jobs, 1]");
}

TEST(a_script_has_the_rights_of_its_user)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "ACL SETUSER app on nopass ~mine +eval +set", "OK");
    EXPECT(link, "AUTH app any", "OK");
    EXPECT(link,
           "EVAL \"local may = redis.acl_check_cmd return {may('SET', 'mine', 1), "
           "may('SET', 'yours', 1), may('GET', 'mine')}\" 0",
           "[1, (nil), (nil)]");
    EXPECT_ERROR(link, "EVAL \"redis.acl_check_cmd('SET')\" 0", "Wrong number of args");
    EXPECT_ERROR(link, "EVAL \"redis.call('SET', 'yours', 1)\" 0", "can't access at least one");
}

TEST(a_script_can_log_and_has_no_debugger)
{
    struct server *server = server_start("");
    struct link *link = link_open(server);
    EXPECT(link, "EVAL \"redis.log(redis.LOG_WARNING, 'from', 'Lua', 5.1)\" 0", "(nil)");
    CHECK_CONTAINS(test_read_file(server->log_path), "# from Lua 5.1\n");
    EXPECT_ERROR(link, "SCRIPT DEBUG YES", "no script debugger");
}

TEST(a_script_that_was_meant_for_the_debugger_does_not_run)
{
    struct server *server = server_start("--threads 4");
    struct link *link = link_open(server), *other = link_open(server);
    const char *source = "return redis.call('DEL', 'k')";
    const char *eval = test_format("EVAL \"%s\" 0", source);
    const char *runs[] = {
        eval, test_format("EVALSHA %s 0", ask(link, "SCRIPT LOAD \"%s\"", source)), "FCALL f 0"};
    CHECK_TEXT(ask(link,
                   "FUNCTION LOAD \"#!lua name=a\\n"
                   "redis.register_function('f', function() %s end)\"",
                   source),
               "a");
    for (int i = 0; i < 3; i++) {
        EXPECT_ERROR(link, i % 2 ? "SCRIPT DEBUG SYNC" : "SCRIPT DEBUG YES", "no script debugger");
        EXPECT(other, runs[i], "0");
        EXPECT(link, "SET k v", "OK");
        EXPECT_ERROR(link, runs[i], "was not run");
        EXPECT(link, runs[i], "1");
    }
    for (int i = 0; i < 2; i++) {
        EXPECT_ERROR(link, "SCRIPT DEBUG YES", "no script debugger");
        ask(link, i ? "RESET" : "SCRIPT DEBUG NO");
        EXPECT(link, eval, "0");
    }

    char *output;
    EXPECT(link, "SET k v", "OK");
    test_shell(test_format("redis-cli -p %d --ldb --eval %s </dev/null", server->port,
                           test_write_file("delete.lua", source)),
               &output);
    CHECK_CONTAINS(output, "was not run");
    EXPECT(link, "GET k", "v");
}

static const char *load(struct link *link, const char *library, const char *function)
{
    return ask(link,
               "FUNCTION LOAD \"#!lua name=%s\\nredis.register_function('%s', "
               "function() return '%s' end)\"",
               library, function, library);
}

static const char *copy_libraries(struct link *from, struct link *to, const char *policy)
{
    redisReply *dump = redisCommand(link_context(from), "FUNCTION DUMP");
    CHECK(dump && dump->type == REDIS_REPLY_STRING);
    CHECK_INT(redisAppendCommand(link_context(to), "FUNCTION RESTORE %b %s", dump->str,
                                 (size_t)dump->len, policy),
              REDIS_OK);
    freeReplyObject(dump);
    return link_receive(to);
}

TEST(libraries_move_to_and_from_redis_whole_or_not_at_all)
{
    struct link *link = link_open(server_start("")), *redis = link_open(server_start_redis(""));
    CHECK_TEXT(load(redis, "first", "f"), "first");
    CHECK_TEXT(load(redis, "second", "g"), "second");
    CHECK_TEXT(load(link, "ours", "g"), "ours");
    CHECK_TEXT(copy_libraries(redis, link, "REPLACE"), "-ERR Function g already exists");
    EXPECT_ERROR(link, "FCALL f 0", "Function not found");

    CHECK_TEXT(copy_libraries(redis, link, "FLUSH"), "OK");
    EXPECT(link, "FCALL g 0", "second");
    CHECK_CONTAINS(copy_libraries(redis, link, "APPEND"), "already exists");
    CHECK_TEXT(load(link, "third", "h"), "third");
    CHECK_TEXT(copy_libraries(redis, link, "REPLACE"), "OK");
    CHECK_INT(info_integer(link, "number_of_libraries"), 3);

    CHECK_TEXT(copy_libraries(link, redis, "FLUSH"), "OK");
    EXPECT(redis, "FCALL h 0", "third");
}
