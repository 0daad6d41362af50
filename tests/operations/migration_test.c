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

static void run(const char *commands)
{
    char *output, *script = test_write_file("script", commands);
    if (test_shell(test_format("mocks=$PWD/tests/operations/mock_system.sh && cd %s && port=%d "
                               "build=%s bash -ec \". $mocks; . %s\"",
                               test_scratch_path(""), server.port, test_program_path(""), script),
                   &output) != 0)
        FAIL("%s\n%s", commands, output);
}

/* The first block of shell commands after some words of a page. */
static char *commands_in(const char *page, const char *words)
{
    const char *place = strstr(test_read_file(page), words);
    const char *start = place ? strstr(place, "```sh\n") : NULL;
    const char *end = start ? strstr(start += strlen("```sh\n"), "```") : NULL;
    CHECK(end);
    return test_format("%.*s", (int)(end - start), start);
}

/* Moves from a stock Redis with one more line in its file, changes two keys, and restarts. */
static struct link *migrate(const char *redis_line, const char *steps, const char *start_again)
{
    server.port = free_port();
    run(test_format("install_packages %s; echo '%s' >>etc/redis/redis.conf\n"
                    "systemctl start redis-server",
                    test_program_path("debian/redis.conf"), redis_line));
    EXPECT(link_open(&server), "MSET price 10 session alive", "OK");

    run(steps);
    struct link *link = link_open(&server);
    CHECK(info_field(link, "lazycache_version"));
    EXPECT(link, "MGET price session", "[10, alive]");
    EXPECT(link, "SET price 12", "OK");
    EXPECT(link, "DEL session", "1");

    run(test_format("stop; %s", start_again));
    return link_open(&server);
}

static void check_packaged(const char *redis_line, const char *rules, const char *values)
{
    struct link *link = migrate(redis_line, commands_in("docs/operations.md", "3. Stop Redis"),
                                "systemctl enable --now lazycache");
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
    const char *steps = commands_in("docs/snapshots.md", "## From Redis and back");
    const char *last_step = strstr(steps, "lazycache-server");
    CHECK(last_step);
    EXPECT(migrate("", steps, last_step), "MGET price session", "[12, (nil)]");
}
