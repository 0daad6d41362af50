/* The configurations of Redis after 7.0, of Valkey, and of this server's own releases. */
#include <grp.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/base/text.h"
#include "tests/support/dataset.h"

static char *write_file(const char *name, const char *text)
{
    char *path = test_scratch_path(name);
    FILE *file = fopen(path, "we");
    CHECK(file && fputs(text, file) >= 0);
    CHECK_INT(fclose(file), 0);
    return path;
}

/* Runs in the case's folder, and returns what it printed. */
static char *run_to_end(int status, const char *flags)
{
    char *output;
    CHECK_INT(test_shell(test_format("cd %s && timeout 60 %s %s", test_scratch_path(""),
                                     test_program_path("lazycache-server"), flags),
                         &output),
              status);
    return output;
}

/* Later lines keep the server to the case's own port and folder. */
static struct link *start_with(const char *text)
{
    char *path = write_file("test.conf", test_format("%s\npidfile pid\n", text));
    return link_open(server_start_with_file(path));
}

static void check_stock_file(const char *name)
{
    char *text = test_read_file(test_shared_path(test_format("compat/newer/%s.conf", name)));
    EXPECT(start_with(text), "PING", "PONG");
}

TEST_CASE(starts_on_the_file_of_redis_7_4, check_stock_file, "redis-7.4")
TEST_CASE(starts_on_the_file_of_redis_8_8, check_stock_file, "redis-8.8")
TEST_CASE(starts_on_the_file_of_valkey_8_0, check_stock_file, "valkey-8.0")

TEST(has_each_listed_directive_with_its_default)
{
    struct bytes rest = bytes_of(test_read_file(test_shared_path("compat/newer/directives.tsv")));
    struct link *link = link_open(server_start(""));
    const char *text = "";
    struct bytes line, ending;
    for (text_next_line(&rest, &line, &ending); text_next_line(&rest, &line, &ending);) {
        char *row = test_format("%.*s", BYTES_PRINTF(line));
        const char *name = strsep(&row, "\t"), *value = strsep(&row, "\t");
        CHECK_TEXT(ask(link, "CONFIG GET %s", name), test_format("[%s, %s]", name, value));
        text = test_format("%s%s \"%s\"\n", text, name, value);
    }
    CHECK_CONTAINS(text, "lookahead");
    EXPECT(start_with(text), "PING", "PONG");
}

TEST(takes_other_spellings_and_lists_what_has_no_effect)
{
    struct link *link = start_with("primaryauth secret\nprimaryuser me\nbio-cpulist 0\n"
                                   "commandlog-execution-slower-than 5\n"
                                   "commandlog-slow-execution-max-len 6\n"
                                   "commandlog-request-larger-than -1\n"
                                   "commandlog-large-request-max-len 1\n"
                                   "commandlog-reply-larger-than 1\n"
                                   "commandlog-large-reply-max-len 1\n"
                                   "rdb-version-check relaxed\nlocale-collate \"\"\n");
    EXPECT(link, "CONFIG GET masterauth", "[masterauth, secret]");
    EXPECT(link, "CONFIG GET slowlog-log-slower-than", "[slowlog-log-slower-than, 5]");
    EXPECT(link, "CONFIG GET slowlog-max-len", "[slowlog-max-len, 6]");
    EXPECT(link, "CONFIG SET commandlog-execution-slower-than 0", "OK");
    EXPECT(link, "CONFIG SET primaryauth secret", "OK");
    CHECK(!strstr(ask(link, "SLOWLOG GET"), "secret"));
    CHECK_CONTAINS(run_to_end(0, "test.conf --check-config"), " locale-collate\n");
}

TEST(slowlog_keeps_as_much_as_it_is_told)
{
    struct link *link = start_with("slowlog-log-slower-than 0\nslowlog-entry-max-argc 3\n"
                                   "slowlog-entry-max-string-len 4\n");
    EXPECT(link, "DEL abcdef b c d", "0");
    CHECK_CONTAINS(ask(link, "SLOWLOG GET 1"),
                   "[DEL, abcd... (2 more bytes), ... (3 more arguments)]");
}

static int64_t size_of_set(struct link *link, const char *settings)
{
    CHECK_TEXT(ask(link, "CONFIG SET %s", settings), "OK");
    ask(link, "DEL s");
    for (int i = 0; i < 100; i++)
        CHECK_INT(ask_integer(link, "SADD s m%d", i), 1);
    return ask_integer(link, "MEMORY USAGE s");
}

TEST(sets_are_packed_up_to_their_limits)
{
    struct link *link = link_open(server_start(""));
    int64_t packed = size_of_set(link, "set-max-listpack-entries 100 set-max-listpack-value 3");
    CHECK(size_of_set(link, "set-max-listpack-entries 99") > 2 * packed);
    CHECK(size_of_set(link, "set-max-listpack-entries 100 set-max-listpack-value 2") > 2 * packed);
}

TEST(info_names_the_zone)
{
    struct link *link = start_with("availability-zone north-1");
    CHECK_TEXT(info_field(link, "availability_zone"), "north-1");
    EXPECT_ERROR(link, "CONFIG SET availability-zone \"a\\nb\"", "control character");
}

static gid_t another_group_if_any(void)
{
    gid_t groups[64];
    for (int i = getgroups(64, groups); i-- > 0;)
        if (groups[i] != getegid() && getgrgid(groups[i]))
            return groups[i];
    return geteuid() == 0 ? 1 : getegid();
}

TEST(the_socket_is_given_to_its_group)
{
    CHECK_CONTAINS(run_to_end(1, "--port 0 --unixsocket s --unixsocketgroup no-such-name"),
                   "there is no such group");
    const struct group *group = getgrgid(another_group_if_any());
    if (!group)
        test_skip("the user's group has no name");
    gid_t id = group->gr_gid;
    server_start(test_format("--unixsocket s --unixsocketgroup %s", group->gr_name));
    struct stat status;
    CHECK_INT(stat(test_scratch_path("s"), &status), 0);
    CHECK_INT(status.st_gid, id);
}

TEST(loglevel_nothing_leaves_only_the_reason_for_a_failed_start)
{
    write_file("dump.rdb", "REDIS0010\5\6secret");
    const char *flags = "--port 0 --unixsocket s --loglevel nothing";
    char *log = run_to_end(1, flags);
    CHECK_CONTAINS(log, "in the key 'secret'");
    CHECK_TEXT(strchr(log, '\n'), "\n");
    log = run_to_end(1, test_format("%s --hide-user-data-from-log yes", flags));
    CHECK(strstr(log, "Cannot load") && !strstr(log, "secret"));
}

TEST(warns_of_an_append_only_file)
{
    CHECK(!strstr(run_to_end(0, "--check-config"), "is ignored"));
    in_scratch_folder("mkdir appendonlydir && touch old.aof");
    CHECK_CONTAINS(test_read_file(server_start("")->log_path), "# appendonlydir is ignored");
    CHECK_CONTAINS(run_to_end(0, "--check-config --appendfilename old.aof"), "old.aof is ignored");
}

TEST(one_run_reports_every_error)
{
    write_file("inner.conf", "timeout soon\nMAXCLEINTS 5\n");
    write_file("bad.conf", "maxmemroy 1gb\nappendonly yes\ninclude inner.conf\nport 70000\n"
                           "user a +nothing\nuser b +neither\nrename-command nil x\n"
                           "loadmodule a.so\nloadmodule b.so\nlogfile no/log\n"
                           "tcp_keepalive 5\nquux 1\nsave \"1\n");
    char *output = run_to_end(1, "bad.conf --primaryath secret");
    static const char *const errors[] = {
        "bad.conf, line 1: unknown directive maxmemroy; did you mean maxmemory?\n",
        "bad.conf, line 2: cannot honour appendonly",
        "set `appendonly no` and a `save` rule",
        "inner.conf, line 1: timeout soon",
        "inner.conf, line 2: unknown directive MAXCLEINTS; did you mean maxclients?\n",
        "\nlazycache-server: bad.conf, line 4: port 70000",
        "\nlazycache-server: bad.conf, line 5: user 'a'",
        "\nlazycache-server: bad.conf, line 6: user 'b'",
        "bad.conf, line 7: rename-command",
        "bad.conf, line 8: cannot honour loadmodule",
        "bad.conf, line 9: cannot honour loadmodule",
        "bad.conf, line 10: cannot write logfile",
        "line 11: unknown directive tcp_keepalive; did you mean tcp-keepalive?\n",
        "line 12: unknown directive quux; --help-directives lists them\n",
        "line 13: unbalanced quotes",
        "command line: unknown directive primaryath; did you mean primaryauth?\n",
        NULL};
    for (const char *const *error = errors; *error; error++)
        CHECK_CONTAINS(output, *error);
    CHECK(!strstr(output, "secret"));
}

TEST(files_that_include_each_other_are_reported_once)
{
    in_scratch_folder("for i in $(seq 20); do echo 'include *.conf' >$i.conf; done");
    CHECK_TEXT(strchr(run_to_end(1, "1.conf"), '\n'), "\n");
}

TEST(opens_the_files_that_the_first_release_wrote)
{
    write_file("0.1.0.acl", test_read_file("tests/fixtures/0.1.0.acl"));
    struct link *link = start_with(test_read_file("tests/fixtures/0.1.0.conf"));
    EXPECT_ERROR(link, "GET k", "NOAUTH");
    EXPECT(link, "AUTH admin first-password", "OK");
    EXPECT(link, "CONFIG GET eviction-policy", "[eviction-policy, s3-fifo+d-fr:0.05]");
    EXPECT(link, "CONFIG GET maxmemory", "[maxmemory, 67108864]");
    EXPECT(link, "CONFIG GET save", "[save, 3600 1 300 100]");
    EXPECT(link, "CONFIG GET proc-title-template", "[proc-title-template, a \"b\"\n]");
    EXPECT(link, "AUTH app second-password", "OK");
    EXPECT(link, "SET app:1 v", "OK");
    EXPECT(link, "GET shared:1", "(nil)");
    EXPECT(link, "LPUSH log:1 v", "1");
    EXPECT_ERROR(link, "SET shared:1 v", "NOPERM");
    EXPECT_ERROR(link, "FLUSHALL", "NOPERM");
}
