/* What the allocator and the kernel add to the memory that the server counts. */
#include <stdlib.h>
#include <unistd.h>

#include "server/base/memory.h"
#include "tests/support/daemon.h"
#include "tests/support/fill.h"
#include "tests/support/usage.h"

enum {
    MIB = 1 << 20
};

static void need_jemalloc(void)
{
    if (MEMORY_IS_SANITIZED)
        test_skip("a sanitizer has replaced the allocator");
}

static size_t resident(const struct server *server)
{
    return usage_bytes(server->process, "RssAnon");
}

/* SETRANGE makes a long string from a short request. */
static void fill_strings(struct link *link, int count, int size)
{
    CHECK_INT(ask_each(link, "SETRANGE key", 0, count, test_format("%d x", size - 1),
                       test_format("%d", size)),
              count);
}

static void check_large_strings(int size)
{
    need_jemalloc();
    struct server *server = server_start("--threads 4 --maxmemory 64mb");
    size_t before = resident(server);
    fill_strings(link_open(server), 96 * MIB / size, size);
    WAIT_UNTIL(resident(server) < before + 64 * MIB * 11 / 10);
}
TEST_CASE(strings_just_too_large_for_slabs_keep_the_bound, check_large_strings, 16300)
TEST_CASE(strings_of_five_pages_keep_the_bound, check_large_strings, 20400)

TEST(a_daemon_returns_flushed_memory)
{
    need_jemalloc();
    struct server *server =
        daemon_start(test_program_path("lazycache-server"), "--daemonize yes --threads 4");
    struct link *link = link_open(server);
    size_t before = resident(server);
    fill_strings(link, 16000, 4000);
    CHECK(resident(server) > before + 60 * MIB);
    EXPECT(link, "FLUSHALL", "OK");
    WAIT_UNTIL(resident(server) < before + 6 * MIB);
    server_stop(server);
}

static size_t huge_bytes(const struct server *server)
{
    static const char label[] = "AnonHugePages:";
    char *text = test_read_file(test_format("/proc/%d/smaps_rollup", server->process));
    CHECK_CONTAINS(text, label);
    return strtoul(strstr(text, label) + strlen(label), NULL, 10) * 1024;
}

/* A few may be given before the configuration has been read. */
static int64_t huge_bytes_added_by_filling(const char *flags)
{
    struct server *server = server_start(flags);
    size_t before = huge_bytes(server);
    fill_strings(link_open(server), 8000, 4000);
    return (int64_t)huge_bytes(server) - (int64_t)before;
}

TEST(disable_thp_keeps_huge_pages_away)
{
    need_jemalloc();
    CHECK_INT(setenv("MALLOC_CONF", "thp:always", true), 0);
    if (huge_bytes_added_by_filling("--disable-thp no") < 16 * MIB)
        test_skip("the system gives out no transparent huge pages");
    CHECK(huge_bytes_added_by_filling("") <= 0);
}
