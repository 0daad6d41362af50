/* Redis's own tools, and the public compatibility cases, against lazycache. */
#include "tests/support/fill.h"

static char *output_of(const char *command)
{
    char *output;
    if (test_shell(command, &output) != 0)
        FAIL("%s: %s", command, output);
    return output;
}

static char *cli(const struct server *server, const char *arguments)
{
    return output_of(test_format("redis-cli -p %d %s", server->port, arguments));
}

/* A hundred small strings, and a larger key of each type, named after it. */
static struct server *start_with_every_type(void)
{
    struct server *server = server_start("");
    struct link *link = link_open(server);
    fill_keys(link, "small", 0, 100, 1, "");
    EXPECT(link, "SETRANGE string 9999 x", "10000");
    EXPECT(link, "RPUSH list a b c d e", "5");
    EXPECT(link, "SADD set a b c d", "4");
    EXPECT(link, "HSET hash a 1 b 2 c 3", "3");
    EXPECT(link, "ZADD zset 1 a 2 b", "2");
    EXPECT(link, "XADD stream 1-1 a b", "1-1");
    return server;
}

TEST(the_default_run_of_redis_benchmark_is_clean)
{
    struct server *server = server_start("");
    char *output = output_of(test_format("redis-benchmark -p %d -q -n 300", server->port));
    CHECK_CONTAINS(output, "PING_INLINE: ");
    CHECK_CONTAINS(output, "MSET (10 keys): ");
    CHECK(!strcasestr(output, "warning") && !strcasestr(output, "error"));

    /* Newer versions have this in their default run. */
    output_of(test_format("redis-benchmark -p %d -q -n 300 XADD s '*' field value", server->port));
    struct link *link = link_open(server);
    EXPECT(link, "XLEN s", "300");
    EXPECT(link, "GET counter:__rand_int__", "300");
    CHECK_INT(info_integer(link, "total_error_replies"), 0);
}

TEST(bigkeys_finds_the_largest_of_each_type)
{
    char *output = cli(start_with_every_type(), "--bigkeys");
    CHECK_CONTAINS(output, "Sampled 106 keys");
    CHECK_CONTAINS(output, "'\"string\"' has 10000 bytes");
    CHECK_CONTAINS(output, "'\"list\"' has 5 items");
    CHECK_CONTAINS(output, "'\"set\"' has 4 members");
    CHECK_CONTAINS(output, "'\"hash\"' has 3 fields");
    CHECK_CONTAINS(output, "'\"zset\"' has 2 members");
    CHECK_CONTAINS(output, "'\"stream\"' has 1 entries");
}

TEST(memkeys_reports_the_memory_of_each_type)
{
    struct server *server = start_with_every_type();
    struct link *link = link_open(server);
    char *output = cli(server, "--memkeys");
    const char *keys[] = {"string", "list", "set", "hash", "zset", "stream"};
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++)
        CHECK_CONTAINS(output, test_format("'\"%s\"' has %s bytes", keys[i],
                                           ask(link, "MEMORY USAGE %s", keys[i])));
}

TEST(hotkeys_puts_the_most_read_key_first)
{
    struct server *server = server_start("--maxmemory-policy allkeys-lfu");
    fill_keys(link_open(server), "key", 0, 100, 1, "");
    cli(server, "-r 2000 GET key42");
    CHECK_CONTAINS(cli(server, "--hotkeys | grep -m 1 '^hot key found'"), "\"key42\"");
}

TEST(scan_lists_each_key_once)
{
    struct server *server = start_with_every_type();
    CHECK_TEXT(cli(server, "--scan | sort | uniq -u | wc -l"), "106\n");
    CHECK_TEXT(cli(server, "--scan --pattern '*set' | sort"), "set\nzset\n");
}

TEST(pipe_loads_every_command)
{
    struct server *server = server_start("");
    CHECK_CONTAINS(output_of(test_format("seq -f 'SET key%%g value' 20000 | redis-cli -p %d --pipe",
                                         server->port)),
                   "errors: 0, replies: 20000");
    EXPECT(link_open(server), "DBSIZE", "20000");
}

TEST(stat_shows_keys_memory_and_clients)
{
    char *path = test_write_file("rows", "");
    char *process = output_of(test_format("stdbuf -oL redis-cli -p %d --stat >%s 2>&1 & echo $!",
                                          start_with_every_type()->port, path));
    WAIT_UNTIL(strstr(test_read_file(path), "(+0)"));
    output_of(test_format("kill %s", process));
    CHECK_CONTAINS(output_of(test_format("sed -E 's/ +[0-9.]+[KM] +/ SIZE /; s/ +/ /g' %s", path)),
                   "\n106 SIZE 2 0 ");
}

TEST(every_public_compatibility_case_holds)
{
    char *script = test_shared_path("compat/run_cts.py");
    /* Each case has a connection, whose subscriptions count until the server has closed it. */
    char *runner = test_write_file("runner.py", "import contextlib, runpy, socket, sys\n"
                                                "def await_close(link, *_):\n"
                                                "    with contextlib.suppress(OSError):\n"
                                                "        link.shutdown(socket.SHUT_WR)\n"
                                                "        while link.recv(4096): pass\n"
                                                "    link.close()\n"
                                                "socket.socket.__exit__ = await_close\n"
                                                "del sys.argv[0]\n"
                                                "runpy.run_path(sys.argv[0], None, '__main__')\n");
    CHECK_TEXT(output_of(test_format("python3 %s %s %d", runner, script, server_start("")->port)),
               "350 of 350 cases hold\n");
}
