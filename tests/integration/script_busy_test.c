/* Scripts that do not end: BUSY, KILL and shutdown, on one thread and across several. */
#include <unistd.h>

#include "tests/support/server.h"

enum {
    OTHERS = 4
};

#define FOREVER "while true do end"
#define BACKTRACKS "('a'):rep(99):find(('a*'):rep(30) .. 'b')"
/* Has a table of many empty slots a billion times over, which is slow to walk and small to write.
 */
#define HOLLOW                                                                        \
    "local t = {} for i = 1, 5e4 do t[-i] = 1 end for i = 1, 5e4 do t[-i] = nil end " \
    "t = {map = t} for i = 1, 10 do t = {t, t, t, t, t, t, t, t} end "

static struct server *server;
/* Connections go to the workers in turn, so the others cover the runner's thread and the rest. */
static struct link *runner, *others[OTHERS];

static void start(int threads)
{
    server = server_start(test_format("--threads %d --busy-reply-threshold 10", threads));
    runner = link_open(server);
    for (int i = 0; i < OTHERS; i++)
        others[i] = link_open(server);
}

static void run_until_busy(const char *command)
{
    link_send(runner, "%s", command);
    WAIT_UNTIL(ask_for_error(others[0], "PING"));
}

static void check_kill(int threads)
{
    // NOLINTBEGIN(bugprone-suspicious-missing-comma)
    static const char *const scripts[] = {
        FOREVER,
        "while true do redis.pcall('GET', 'k') end",
        "while true do pcall(function() " FOREVER " end) end",
        "return pcall(function() " FOREVER " end)",
        "xpcall(function() " FOREVER " end, function() " FOREVER " end)",
        "xpcall(error, function() " FOREVER " end)",
        "coroutine.resume(coroutine.create(function() " FOREVER " end)) redis.call('DEL', 'k')",
        "local function f(n) for i = 1, n > 0 and 2 or 0 do coroutine.wrap(f)(n - 1) end end f(60)",
        "table.sort({1, 2, 3}, function() " FOREVER " end)",
        "while true do load(math.random) end",
        "local function f() pcall(f) pcall(f) end f()",
        BACKTRACKS,
        "('a'):rep(99):match(('a-'):rep(30) .. 'b')",
        "('a'):rep(99):gsub(('a?'):rep(60) .. 'b', '')",
        "for _ in ('('):rep(1e6):gmatch('%b()') do end",
        "local s = ('a'):rep(1e6) s:find('(.*)%1b')",
        "('a'):rep(1e6):gsub('', ('%0'):rep(2^10):rep(2^8))",
        "table.insert({}, -2e9, 1)",
        "local s, t = ('a'):rep(1e5), {} for i = 1, 1e6 do t[i] = s end table.sort(t)",
        "loadstring(('x = ' .. ('a or '):rep(3e4) .. 'a '):rep(50)) error()",
        HOLLOW "cmsgpack.pack(t)",
        HOLLOW "cjson.encode(t)",
        HOLLOW "return t",
    };
    // NOLINTEND(bugprone-suspicious-missing-comma)
    start(threads);
    EXPECT(runner, "SET k v", "OK");
    for (size_t i = 0; i < sizeof scripts / sizeof *scripts; i++) {
        run_until_busy(test_format("EVAL \"%s\" 1 k", scripts[i]));
        link_send(runner, "GET k");
        for (int other = 0; other < OTHERS; other++)
            EXPECT_ERROR(others[other], "GET k", "-BUSY Redis is busy running a script");
        EXPECT_ERROR(others[i % OTHERS], "FUNCTION KILL", "only call SCRIPT KILL");
        EXPECT(others[i % OTHERS], "SCRIPT KILL", "OK");
        CHECK_CONTAINS(link_receive(runner), "-ERR Script killed by user with SCRIPT KILL...");
        CHECK_TEXT(link_receive(runner), "v");
    }
    EXPECT_ERROR(others[0], "SCRIPT KILL", "-NOTBUSY");
}
TEST_CASE(no_script_outlives_a_kill_on_one_thread, check_kill, 1)
TEST_CASE(no_script_outlives_a_kill_on_four_threads, check_kill, 4)

static void check_bystanders(int threads)
{
    start(threads);
    EXPECT(others[1], "WATCH k", "OK");
    EXPECT(others[2], "MULTI", "OK");
    EXPECT(others[2], "SET k 1", "QUEUED");
    link_send(others[3], "BLPOP k 0");
    WAIT_UNTIL(info_integer(runner, "blocked_clients") == 1);
    struct link *impatient = link_open(server);
    link_send(impatient, "BLPOP k 0.05");
    WAIT_UNTIL(strstr(ask(runner, "INFO commandstats"), "cmdstat_blpop:calls=2"));

    run_until_busy("EVAL \"redis.call('KEYS', '*') " FOREVER "\" 0");
    link_close(others[1]);
    link_close(others[3]);
    EXPECT_ERROR(others[2], "EXEC", "-EXECABORT Transaction discarded because of: BUSY");
    CHECK_TEXT(link_receive(impatient), "(nil)");
    link_close(runner);
    struct link *late = link_open(server);
    EXPECT(late, "RESET", "RESET");
    EXPECT(late, "SCRIPT KILL", "OK");
    WAIT_UNTIL(!ask_for_error(late, "PING"));
    WAIT_UNTIL(info_integer(late, "connected_clients") == 4);
    EXPECT(late, "DBSIZE", "0");
}
TEST_CASE(clients_come_and_go_meanwhile_on_one_thread, check_bystanders, 1)
TEST_CASE(clients_come_and_go_meanwhile_on_four_threads, check_bystanders, 4)

static void check_shutdown(int threads)
{
    start(threads);
    run_until_busy(
        "EVAL \"redis.call('SET', 'k', 1) redis.log(redis.LOG_WARNING, 'has written') " FOREVER
        "\" 0");
    WAIT_UNTIL(strstr(test_read_file(server->log_path), "has written"));
    EXPECT_ERROR(others[1], "SCRIPT KILL", "-UNKILLABLE");
    link_send(others[1], "SHUTDOWN NOSAVE");
    CHECK_INT(server_wait(server), 0);
}
TEST_CASE(only_shutdown_ends_a_script_that_wrote_on_one_thread, check_shutdown, 1)
TEST_CASE(only_shutdown_ends_a_script_that_wrote_on_four_threads, check_shutdown, 4)

static void check_stop_within_one_call(int threads, bool is_signal)
{
    start(threads);
    run_until_busy("EVAL \"redis.call('SET', 'k', 1) return " BACKTRACKS "\" 0");
    if (is_signal) {
        server_stop(server);
        return;
    }
    link_send(others[1], "SHUTDOWN NOSAVE");
    CHECK_INT(server_wait(server), 0);
}
TEST_CASE(shutdown_ends_a_pattern_match_on_one_thread, check_stop_within_one_call, 1, false)
TEST_CASE(shutdown_ends_a_pattern_match_on_four_threads, check_stop_within_one_call, 4, false)
TEST_CASE(a_signal_ends_a_pattern_match, check_stop_within_one_call, 1, true)

/* Matching this pattern against a long key takes hours, within one command that never polls. */
static void check_stop_within_one_command(const char *flags, bool is_signal)
{
    server = server_start(test_format("--pidfile pid --unixsocket socket %s", flags));
    runner = link_open(server);
    struct link *other = link_open(server);
    EXPECT(other, "PING", "PONG");
    link_send(runner, "EVAL \"redis.call('SET', ('a'):rep(4e6), 1) "
                      "local pattern = '*' .. ('?a'):rep(5e5) .. '[b]*' "
                      "redis.log(redis.LOG_WARNING, 'has begun') redis.call('KEYS', pattern)\" 0");
    WAIT_UNTIL(strstr(test_read_file(server->log_path), "has begun"));
    const char *pidfile = test_scratch_path("pid"), *socket = test_scratch_path("socket");
    CHECK(access(pidfile, F_OK) == 0 && access(socket, F_OK) == 0);
    if (is_signal) {
        server_stop(server);
    } else {
        link_send(other, "SHUTDOWN NOSAVE");
        CHECK_INT(server_wait(server), 0);
    }
    CHECK_CONTAINS(test_read_file(server->log_path), "stuck in one step");
    CHECK(access(pidfile, F_OK) != 0 && access(socket, F_OK) != 0);
}
TEST_CASE(a_signal_leaves_a_stuck_script, check_stop_within_one_command, "--threads 1", true)
TEST_CASE(shutdown_leaves_a_stuck_script, check_stop_within_one_command, "--threads 2", false)

/* The script logs each of its steps, and may finish only the one in which it is killed. */
TEST(a_kill_is_heard_between_steps_on_long_strings)
{
    static const char *const steps[] = {"s .. s", "s:find('b', 1, true)", "s < s",
                                        "redis.sha1hex(s)"};
    start(2);
    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++) {
        size_t logged = strlen(test_read_file(server->log_path));
        run_until_busy(
            test_format("EVAL \"local s, log = 'a', redis.log for i = 1, 24 do s = s .. s end "
                        "while true do local _ = %s log(3, 'stepped') end\" 0",
                        steps[i]));
        WAIT_UNTIL(strstr(test_read_file(server->log_path) + logged, "stepped"));
        EXPECT(others[0], "SCRIPT KILL", "OK");
        logged = strlen(test_read_file(server->log_path));
        CHECK_CONTAINS(link_receive(runner), "killed");
        const char *next = strstr(test_read_file(server->log_path) + logged, "stepped");
        CHECK(!next || !strstr(next + 1, "stepped"));
    }
}

/* Some size of frame fits the stack, and leaves too little of it for Lua to call the hook. */
TEST(a_script_with_no_memory_left_can_be_killed)
{
    start(1);
    EXPECT(runner, "CONFIG SET script-memory-limit 1mb", "OK");
    for (int locals = 10; locals < 100; locals += 10) {
        run_until_busy(test_format(
            "EVAL \"local spin = loadstring('local a' .. (', a'):rep(%d) .. ' " FOREVER "') "
            "local chain local function fill() while true do chain = {chain} end end "
            "collectgarbage() "
            "coroutine.wrap(function() pcall(fill) while true do pcall(spin) end end)()\" 0",
            locals));
        EXPECT(others[1], "SCRIPT KILL", "OK");
        CHECK_CONTAINS(link_receive(runner), "killed");
    }
}

TEST(a_signal_stops_a_busy_server)
{
    start(2);
    run_until_busy("EVAL '" FOREVER "' 0");
    server_stop(server);
    CHECK_CONTAINS(test_read_file(server->log_path), "since the server is stopping");
}

TEST(a_transaction_goes_on_after_its_script_is_killed)
{
    start(1);
    EXPECT(runner, "MULTI", "OK");
    EXPECT(runner, "EVAL '" FOREVER "' 0", "QUEUED");
    EXPECT(runner, "INCR k", "QUEUED");
    run_until_busy("EXEC");
    EXPECT(others[1], "SCRIPT KILL", "OK");
    CHECK_CONTAINS(link_receive(runner), "@user_script:1., 1]");
}

TEST(a_script_that_served_others_is_logged_as_slow)
{
    start(1);
    run_until_busy("EVAL '" FOREVER "' 0");
    EXPECT(others[1], "SCRIPT KILL", "OK");
    CHECK_CONTAINS(link_receive(runner), "killed");
    CHECK_CONTAINS(ask(runner, "SLOWLOG GET"), FOREVER);
}

TEST(a_function_has_its_own_kill_and_shows_in_the_stats)
{
    start(2);
    EXPECT_ERROR(runner, "FUNCTION LOAD \"#!lua name=lib\\n" FOREVER "\"", "FUNCTION LOAD timeout");
    EXPECT(runner,
           "FUNCTION LOAD \"#!lua name=lib\\nredis.register_function('spin', function() " FOREVER
           " end)\"",
           "lib");
    run_until_busy("FCALL spin 0 x");
    for (int i = 0; i < 2; i++) {
        EXPECT_ERROR(others[i], "GET k", "only call FUNCTION KILL");
        EXPECT_ERROR(others[i], "SCRIPT KILL", "only call FUNCTION KILL");
        CHECK_CONTAINS(ask(others[i], "FUNCTION STATS"),
                       "[running_script, [name, spin, command, [FCALL, spin, 0, x], duration_ms, ");
    }
    EXPECT(others[0], "FUNCTION KILL", "OK");
    CHECK_CONTAINS(link_receive(runner), "Script killed by user");
    CHECK_CONTAINS(ask(runner, "FUNCTION STATS"), "[running_script, (nil), ");
}
