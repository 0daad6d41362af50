#include <stdlib.h>

#include "tests/operations/page.h"
#include "tests/support/daemon.h"

TEST(debians_redis_conf_works_unchanged)
{
    struct server *server =
        daemon_start(test_program_path("lazycache-server"), test_program_path("debian/redis.conf"));
    struct link *link = link_open(server);
    CHECK_CONTAINS(info_field(link, "config_file"), "debian/redis.conf");
    EXPECT(link, "CONFIG GET daemonize", "[daemonize, yes]");
    EXPECT(link, "SET a 1", "OK");
    EXPECT(link, "SAVE", "OK");
    server_stop(server);
    CHECK_CONTAINS(test_read_file(server->log_path), "have no effect here");
    EXPECT(link_open(server_start("")), "GET a", "1");
}

static struct server server;

static int paste(const char *commands, char **output)
{
    return paste_into(test_scratch_path(""), server.port, commands, output);
}

static void run(const char *commands)
{
    char *output;
    if (paste(commands, &output) != 0)
        FAIL("%s\n%s", commands, output);
}

static char *packaged_steps(void)
{
    return commands_in("docs/operations.md", "Stop Redis with a last snapshot");
}

static char *steps_with_no_package(void)
{
    return commands_in("docs/snapshots.md", "## From Redis and back");
}

/* A stock Redis, with one more line in its file. */
static void start_redis(const char *line)
{
    server.port = free_port();
    run(test_format("install_packages %s && echo '%s' >>etc/redis/redis.conf &&\n"
                    "systemctl start redis-server",
                    test_program_path("debian/redis.conf"), line));
}

/* Moves from Redis, changes two keys, and restarts. */
static struct link *migrate(const char *redis_line, const char *steps, const char *start_again)
{
    start_redis(redis_line);
    EXPECT(link_open(&server), "MSET price 10 session alive", "OK");

    run(steps);
    struct link *link = link_open(&server);
    CHECK(info_field(link, "lazycache_version"));
    EXPECT(link, "MGET price session", "[10, alive]");
    EXPECT(link, "SET price 12", "OK");
    EXPECT(link, "DEL session", "1");

    run(test_format("stop && %s", start_again));
    return link_open(&server);
}

static void check_packaged(const char *redis_line, const char *rules, const char *values)
{
    struct link *link = migrate(redis_line, packaged_steps(), "systemctl enable --now lazycache");
    EXPECT(link, "MGET price session", values);
    EXPECT(link, "CONFIG GET save", test_format("[save, %s]", rules));
}
TEST_CASE(the_steps_keep_redis_default_rules, check_packaged, "", "3600 1 300 100 60 10000",
          "[12, (nil)]")
TEST_CASE(the_steps_keep_rules_of_ones_own, check_packaged, "save 900 1", "900 1", "[12, (nil)]")
TEST_CASE(with_no_rules_the_steps_leave_no_old_data, check_packaged, "save \"\"", "",
          "[(nil), (nil)]")

TEST(the_steps_with_no_package_leave_no_old_data)
{
    const char *steps = steps_with_no_package();
    const char *last_step = strstr(steps, "lazycache-server");
    CHECK(last_step);
    EXPECT(migrate("", steps, last_step), "MGET price session", "[12, (nil)]");
}

TEST(the_steps_work_with_a_password)
{
    start_redis("requirepass secret");
    CHECK_INT(setenv("REDISCLI_AUTH", "secret", true), 0);
    run(test_format("redis-cli -e SET price 10 && %s", packaged_steps()));
    struct link *link = link_open(&server);
    EXPECT(link, "AUTH secret", "OK");
    CHECK(info_field(link, "lazycache_version"));
    EXPECT(link, "GET price", "10");
}

static void check_stops(char *(*steps)(void), const char *redis_line, const char *error)
{
    start_redis(redis_line);
    const char *spies = "sudo() { echo went on; }; lazycache-server() { echo went on; }";
    char *output;
    CHECK(paste(test_format("%s\n%s", spies, steps()), &output) != 0);
    CHECK_CONTAINS(output, error);
    CHECK(!strstr(output, "went on"));
}
TEST_CASE(the_steps_stop_without_the_password, check_stops, packaged_steps, "requirepass secret",
          "NOAUTH")
TEST_CASE(the_steps_stop_if_the_rules_are_hidden, check_stops, packaged_steps,
          "rename-command CONFIG \"\"", "unknown command")
TEST_CASE(the_steps_stop_if_saving_is_refused, check_stops, packaged_steps,
          "user default on nopass +@all -save", "NOPERM")
TEST_CASE(the_steps_with_no_package_stop_without_the_password, check_stops, steps_with_no_package,
          "requirepass secret", "NOAUTH")

TEST(the_steps_keep_the_snapshot_if_lazycache_does_not_start)
{
    start_redis("save \"\"");
    char *output;
    CHECK(paste(test_format("echo no-such-directive >>etc/redis/redis.conf\n%s", packaged_steps()),
                &output) != 0);
    CHECK_CONTAINS(output, "no-such-directive");
    run("test -s var/lib/lazycache/dump.rdb");
}
