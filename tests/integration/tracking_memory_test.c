/* The tracking table counts against maxmemory, and leaves most of it to the data. */
#include "tests/support/fill.h"

enum {
    MEGABYTE = 1024 * 1024,
    READS = 150000
};

static struct link *writer, *reader;

/* In RESP2 with no redirection, reads are tracked and the invalidations go nowhere. */
static void start(const char *flags)
{
    struct server *server = server_start(test_format("--threads 4 --advisor no %s", flags));
    writer = link_open(server);
    reader = link_open(server);
    EXPECT(reader, "CLIENT TRACKING ON", "OK");
}

static void read_absent_keys(void)
{
    CHECK_INT(ask_each(reader, "GET key:", 0, READS, "", "(nil)"), READS);
}

static int64_t used_memory(void)
{
    return info_integer(writer, "used_memory");
}

static void check_is_charged_until(const char *command)
{
    start("");
    int64_t before = used_memory();
    read_absent_keys();
    /* An entry of 32 bytes, and one or two buckets. */
    WAIT_UNTIL(used_memory() - before >= READS * 40);
    CHECK_BETWEEN(used_memory() - before, 0, READS * 50);
    EXPECT(reader, command, "OK");
    WAIT_UNTIL(used_memory() - before < 100000);
}

TEST_CASE(a_flush_returns_it, check_is_charged_until, "FLUSHALL")
TEST_CASE(the_last_tracker_to_stop_returns_it, check_is_charged_until, "CLIENT TRACKING OFF")
TEST_CASE(a_lower_limit_returns_it, check_is_charged_until, "CONFIG SET tracking-table-max-keys 1")

static void check_data_keeps_its_share(void (*read)(void))
{
    start("--maxmemory 4mb");
    fill_keys(writer, "data:", 0, 5000, 1000, "");
    int64_t full = ask_integer(writer, "DBSIZE");
    read();
    /* Upkeep evicts the rest of what one long script has added. */
    WAIT_UNTIL(used_memory() <= 4 * MEGABYTE + MEGABYTE / 32);
    CHECK_BETWEEN(ask_integer(writer, "DBSIZE"), (double)full * 0.65, (double)full * 0.8);
    CHECK_BETWEEN(info_integer(writer, "tracking_total_keys"), 15000, MEGABYTE / 40.0);
}

static void read_in_one_script(void)
{
    CHECK_TEXT(ask(reader, "EVAL \"for i = 1, %d do redis.call('GET', 'key:' .. i) end\" 0", READS),
               "(nil)");
}

TEST_CASE(it_takes_a_quarter_at_most, check_data_keeps_its_share, read_absent_keys)
TEST_CASE(even_within_one_script, check_data_keeps_its_share, read_in_one_script)

TEST(it_gives_way_to_writes_when_nothing_may_be_evicted)
{
    start("--maxmemory 8mb --maxmemory-policy noeviction");
    const char *value = test_format("%01000d", 0);
    int room = ask_each(writer, "SET data:", 0, 10000, value, "OK");
    EXPECT(writer, "FLUSHALL SYNC", "OK");
    read_absent_keys();
    fill_keys(writer, "data:", 0, room * 95 / 100, 1000, "");
    read_absent_keys();
    fill_keys(writer, "more:", 0, 10, 1000, "");
}

TEST(each_reader_of_a_key_is_recorded_once)
{
    start("");
    EXPECT(writer, "CLIENT TRACKING ON", "OK");
    for (int i = 0; i < 2; i++) {
        EXPECT(reader, "GET k", "(nil)");
        EXPECT(writer, "GET k", "(nil)");
    }
    CHECK_INT(info_integer(writer, "tracking_total_items"), 2);
    EXPECT(writer, "SET k v", "OK");
    CHECK_INT(info_integer(writer, "tracking_total_items"), 0);
}
