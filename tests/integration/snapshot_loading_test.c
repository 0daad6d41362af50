/* Starting on a snapshot that is slow to load, too large, or not fit to be loaded. */
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/dataset.h"
#include "tests/support/fill.h"

static void write_snapshot(struct bytes contents)
{
    FILE *file = fopen(test_scratch_path("dump.rdb"), "we");
    CHECK(file && fwrite(contents.data, 1, contents.length, file) == contents.length);
    CHECK_INT(fclose(file), 0);
}

static char *fingerprint(void)
{
    return in_scratch_folder("cksum dump.rdb && ls -i dump.rdb");
}

static void check_start_fails(const char *flags, const char *message)
{
    char *before = fingerprint(), *log;
    CHECK_INT(test_shell(test_format("timeout 60 %s --port %d --dir %s --save '1 0' %s",
                                     test_program_path("lazycache-server"), free_port(),
                                     test_scratch_path(""), flags),
                         &log),
              1);
    CHECK_CONTAINS(log, message);
    CHECK_TEXT(fingerprint(), before);
}

static void check_refused(struct bytes contents, const char *message)
{
    write_snapshot(contents);
    check_start_fails("", message);
}

#define REFUSES(name, contents, message) \
    TEST_CASE(refuses_##name, check_refused, LITERAL(contents), message)

REFUSES(an_empty_file, "", "dump.rdb at offset 0: the data ends too soon")
REFUSES(another_format, "*1\r\n$4\r\nPING\r\n", "offset 0: it does not begin with REDIS")
REFUSES(version_0, "REDIS0000\xff", "offset 5: there is no RDB version 0")
REFUSES(a_cut_value, "REDIS0010\0\1k\5va", "offset 13, in the key 'k': the data ends too soon")
REFUSES(a_wrong_checksum, "REDIS0010\xffwhatever", "offset 10: the checksum is wrong")
REFUSES(a_high_database, "REDIS0010\xfe\x10", "database 16, but `databases` is 16")
REFUSES(a_key_twice, "REDIS0010\0\1k\1v\0\1k\1w", "in the key 'k': the key is there already")
REFUSES(a_broken_library, "REDIS0010\xf5\1?", "a function library fails with -ERR Missing")

static void check_accepted(struct bytes contents, const char *question, const char *answer)
{
    write_snapshot(contents);
    EXPECT(link_open(server_start("")), question, answer);
}

#define ACCEPTS(name, contents, question, answer) \
    TEST_CASE(accepts_##name, check_accepted, LITERAL(contents), question, answer)
#define END "\xff\0\0\0\0\0\0\0\0"

ACCEPTS(version_2, "REDIS0002\xfd\xff\xff\xff\x7f\0\1k\1v\xff", "EXPIRETIME k", "2147483647")
ACCEPTS(version_12, "REDIS0012\xf4\1\1\0\xf9\5\0\1k\1v" END, "GET k", "v")
ACCEPTS(dead_keys, "REDIS0009\xfc\1\0\0\0\0\0\0\0\0\1x\1v\2\1y\0\0\1z\1v" END, "KEYS *", "[z]")

static void save_and_stop(struct server *server, struct link *link)
{
    EXPECT(link, "SAVE", "OK");
    server_stop(server);
}

static void save_keys(int count, int size)
{
    struct server *server = server_start("--rdbcompression no");
    struct link *link = link_open(server);
    fill_keys(link, "k:", 0, count, size, "");
    save_and_stop(server, link);
}

TEST(answers_loading_and_stops_without_saving)
{
    save_keys(40, 300000);
    char *before = fingerprint();
    struct server *server = server_start_until(
        "--save '1 0' --key-load-delay 500000 --enable-debug-command yes", "Loading dump.rdb");
    struct link *link = link_open(server);
    EXPECT_ERROR(link, "GET k:0", "LOADING");
    EXPECT_ERROR(link, "BGSAVE", "LOADING");
    CHECK_INT(info_integer(link, "loading"), 1);
    CHECK_BETWEEN(info_integer(link, "loading_loaded_bytes"), 300000,
                  info_integer(link, "loading_total_bytes"));
    WAIT_UNTIL(strstr(test_read_file(server->log_path), "%, "));
    server_stop(server);
    CHECK(!strstr(test_read_file(server->log_path), "Ready"));
    CHECK_TEXT(fingerprint(), before);
}

TEST(says_so_if_the_file_is_cut_while_it_loads)
{
    save_keys(400, 10000);
    struct server *server = server_start_until("--key-load-delay 50000", "Loading dump.rdb");
    CHECK_INT(truncate(test_scratch_path("dump.rdb"), 0), 0);
    int status = server_wait(server);
    CHECK(WIFEXITED(status) && WEXITSTATUS(status) == 1);
    CHECK_CONTAINS(test_read_file(server->log_path), "the file was cut short");
}

/* The hot keys are the oldest, so that only their hits can speak for them. */
static void check_hot_keys_survive(const char *flags)
{
    struct server *server = server_start(test_format("--policy-shards 8 %s", flags));
    struct link *link = link_open(server);
    fill_keys(link, "hot:", 0, 1000, 200, "");
    fill_keys(link, "cold:", 0, 20000, 200, "");
    CHECK_INT(ask_each(link, "TOUCH hot:", 0, 1000, "", "1"), 1000);
    save_and_stop(server, link);

    server = server_start(test_format("--maxmemory 2mb %s", flags));
    link = link_open(server);
    CHECK_BETWEEN(ask_integer(link, "DBSIZE"), 3000, 8000);
    CHECK_INT(count_existing(link, "hot:", 0, 1000), 1000);
    CHECK_CONTAINS(test_read_file(server->log_path), "keys were evicted");
}

TEST_CASE(hot_keys_survive_in_less_memory, check_hot_keys_survive, "")
TEST_CASE(hot_keys_survive_under_lru, check_hot_keys_survive, "--eviction-policy lru")
TEST_CASE(hot_keys_survive_under_clock, check_hot_keys_survive, "--eviction-policy clock")

TEST(keeps_every_key_under_noeviction)
{
    save_keys(3000, 1000);
    struct server *server = server_start("--maxmemory 2mb --maxmemory-policy noeviction");
    struct link *link = link_open(server);
    EXPECT(link, "DBSIZE", "3000");
    EXPECT_ERROR(link, "SET k v", "OOM");
    CHECK_CONTAINS(test_read_file(server->log_path), "They are kept");
}

TEST(drops_a_giant_only_if_it_may_be_evicted)
{
    save_keys(1, 3000000);
    check_start_fails("--maxmemory 2mb --maxmemory-policy volatile-lru",
                      "'k:0': the value is larger than maxmemory");
    CHECK_CONTAINS(test_read_file(server_start("--maxmemory 2mb")->log_path), "1 key was evicted");
}
