/* never-evict and never-evict-databases. */
#include "tests/support/fill.h"
#include "tests/support/policy_names.h"
#include "tests/support/replication.h"

enum {
    KEPT = 200
};

/* Turns the cache over several times, in the link's database. */
static void flood(struct link *link)
{
    int64_t before = info_integer(link, "evicted_keys");
    fill_keys(link, test_format("page:%lld:", (long long)before), 0, 8000, 1000, "EX 1000");
    CHECK(info_integer(link, "evicted_keys") > before + 4000);
}

static void await_review(struct link *link)
{
    WAIT_UNTIL(info_integer(link, "policy_switch_in_progress") == 0);
}

static void keeps_what_matches(const char *flags)
{
    struct link *link = link_open(server_start(test_format(
        "--maxmemory 2mb --never-evict 'job:*' 'lock:?' --never-evict-databases 3 %s", flags)));
    fill_keys(link, "job:", 0, KEPT, 100, "EX 100");
    fill_keys(link, "lock:", 0, 10, 100, "EX 100");
    EXPECT(link, "SELECT 3", "OK");
    fill_keys(link, "any", 0, KEPT, 100, "EX 100");
    EXPECT(link, "SELECT 0", "OK");
    flood(link);
    CHECK_INT(count_existing(link, "job:", 0, KEPT), KEPT);
    CHECK_INT(count_existing(link, "lock:", 0, 10), 10);
    CHECK_INT(info_integer(link, "never_evict_keys"), 2 * KEPT + 10);
    CHECK_CONTAINS(info_field(link, "db3"), "keys=200,");
}
#define UNDER_POLICY(identifier, name) \
    TEST_CASE(keys_stay_under_##identifier, keeps_what_matches, "--eviction-policy " name)
EACH_POLICY(UNDER_POLICY)
TEST_CASE(keys_stay_under_lfu, keeps_what_matches, "--maxmemory-policy allkeys-lfu")
TEST_CASE(keys_stay_under_random, keeps_what_matches, "--maxmemory-policy volatile-random")
TEST_CASE(keys_stay_under_ttl, keeps_what_matches, "--maxmemory-policy volatile-ttl")

TEST(the_totals_follow_every_change_and_keys_still_expire)
{
    struct link *link = link_open(server_start("--never-evict 'job:*' --enable-debug-command yes"));
    static const char *const changes[] = {
        "SET job:a 1",
        "APPEND job:a 0123456789012345678901234567890123456789",
        "RPUSH job:list a b",
        "RPUSH job:list 01234567890123456789012345678901234567890123456789",
        "SET page 1",
        "RENAME page job:b",
        "COPY job:list job:c",
        "RENAME job:list job:d",
        "SET job:c text",
        "SADD job:set 1 2 3",
        "SUNIONSTORE job:a job:set",
        "RENAME job:b page",
        "DEL job:set",
        "DEBUG RELOAD"};
    static const char *const names[] = {"a", "b", "c", "d", "list", "set"};
    for (size_t i = 0; i < sizeof changes / sizeof *changes; i++) {
        CHECK(!ask_for_error(link, changes[i]));
        int64_t keys = 0, bytes = 0;
        for (size_t name = 0; name < sizeof names / sizeof *names; name++) {
            if (ask_integer(link, "EXISTS job:%s", names[name])) {
                keys++;
                bytes += ask_integer(link, "MEMORY USAGE job:%s", names[name]) - 8; /* its slot */
            }
        }
        CHECK_INT(info_integer(link, "never_evict_keys"), keys);
        CHECK_INT(info_integer(link, "never_evict_bytes"), bytes);
    }
    EXPECT(link, "PEXPIRE job:d 1", "1");
    WAIT_UNTIL(info_integer(link, "never_evict_keys") == 2);
    EXPECT(link, "FLUSHALL", "OK");
    CHECK_INT(info_integer(link, "never_evict_keys"), 0);
    CHECK_INT(info_integer(link, "never_evict_bytes"), 0);
}

TEST(the_rule_follows_a_key_to_its_new_name_or_database)
{
    struct link *link = link_open(server_start(
        "--maxmemory 2mb --eviction-policy fifo --never-evict 'job:*' --never-evict-databases 1"));
    EXPECT(link, "MSET renamed 1 copied 1 moved 1 job:freed 1 job:source 1", "OK");
    EXPECT(link, "RENAME renamed job:renamed", "OK");
    EXPECT(link, "COPY copied job:copied", "1");
    EXPECT(link, "MOVE moved 1", "1");
    EXPECT(link, "RENAME job:freed freed", "OK");
    EXPECT(link, "COPY job:source copy", "1");
    flood(link);
    EXPECT(link, "EXISTS job:renamed job:copied job:source", "3");
    EXPECT(link, "EXISTS copied freed copy", "0");
    CHECK_CONTAINS(info_field(link, "db1"), "keys=1,");
}

TEST(swapdb_protects_at_once_and_releases_the_other_database)
{
    struct link *link =
        link_open(server_start("--maxmemory 2mb --eviction-policy fifo --never-evict-databases 1"));
    EXPECT(link, "SELECT 1", "OK");
    fill_keys(link, "released", 0, 100, 100, "");
    EXPECT(link, "SELECT 0", "OK");
    fill_keys(link, "taken", 0, KEPT, 100, "");
    /* The eviction comes before any upkeep can. */
    link_queue(link, "MULTI");
    link_queue(link, "SWAPDB 0 1");
    for (int i = 0; i < 3; i++)
        link_queue(link, "SETRANGE large%d 700000 x", i);
    link_queue(link, "EXEC");
    for (int i = 0; i < 6; i++)
        CHECK(link_receive(link)[0] != '-');
    CHECK(info_integer(link, "evicted_keys") > 0);
    await_review(link);
    flood(link);
    CHECK_INT(count_existing(link, "released", 0, 100), 0);
    CHECK_CONTAINS(info_field(link, "db1"), "keys=200,");
    CHECK_INT(info_integer(link, "never_evict_keys"), KEPT);
}

TEST(config_set_protects_at_once_and_moves_the_keys_in_slices)
{
    enum {
        KEYS = 100000
    };
    struct link *link = link_open(server_start("--eviction-policy fifo"));
    fill_keys(link, "job:", 0, KEYS, 1, "");
    fill_keys(link, "page:", 0, 1000, 1, "");
    link_queue(link, "MULTI");
    link_queue(link, "CONFIG SET maxkeys %d never-evict job:*", KEYS + 10);
    link_queue(link, "INFO eviction");
    link_queue(link, "EXEC");
    for (int i = 0; i < 3; i++)
        link_receive(link);
    CHECK_CONTAINS(link_receive(link), "policy_switch_in_progress:1");
    await_review(link);
    WAIT_UNTIL(ask_integer(link, "DBSIZE") == KEYS + 10);
    CHECK_INT(count_existing(link, "job:", 0, KEYS), KEYS);
    CHECK_INT(info_integer(link, "never_evict_keys"), KEYS);

    EXPECT(link, "CONFIG SET never-evict \"\" maxkeys 1000", "OK");
    EXPECT(link, "SET page:new 1", "OK");
    WAIT_UNTIL(ask_integer(link, "DBSIZE") == 1000);
    await_review(link);
    CHECK_INT(info_integer(link, "never_evict_keys"), 0);
}

static void refuses_when_only_such_keys_are_left(const char *limit)
{
    struct server *server = server_start(test_format("%s --never-evict 'job:*'", limit));
    struct link *link = link_open(server);
    fill_keys(link, "page:", 0, 100, 1000, "");
    int stored = ask_each(link, "SET job:", 0, 3000, test_format("%01000d", 0), "OK");
    CHECK_BETWEEN(stored, 500, 2000);
    EXPECT_ERROR(link, "SET page 1", "OOM");
    CHECK_INT(count_existing(link, "job:", 0, 3000), stored);
    CHECK_INT(ask_integer(link, "DBSIZE"), stored);
    CHECK_CONTAINS(test_read_file(server->log_path), "so writes get OOM. `never-evict`");
    CHECK_INT(strstr(ask(link, "MEMORY DOCTOR"), "never-evict keeps take") != NULL,
              strstr(limit, "maxmemory") != NULL);
    CHECK_INT(ask_each(link, "DEL job:", 0, 20, "", "1"), 20);
    EXPECT(link, "SET page 1", "OK");
}
TEST_CASE(writes_get_oom_at_maxmemory, refuses_when_only_such_keys_are_left, "--maxmemory 1mb")
TEST_CASE(writes_get_oom_at_maxkeys, refuses_when_only_such_keys_are_left, "--maxkeys 700")

TEST(a_value_that_cannot_fit_beside_them_goes_alone)
{
    struct link *link = link_open(server_start("--maxmemory 4mb --never-evict 'job:*'"));
    fill_keys(link, "job:", 0, 2000, 1000, "");
    fill_keys(link, "page:", 0, 500, 1000, "");
    EXPECT(link, "SETRANGE large 1700000 x", "1700001");
    CHECK_INT(ask_integer(link, "DBSIZE"), 2500);
    EXPECT(link, "SETRANGE large 1000000 x", "1000001");
    EXPECT(link, "EXISTS large", "1");
}

TEST(a_queue_that_outgrows_the_cache_stays)
{
    struct link *link = link_open(server_start("--maxmemory 1mb --never-evict queue"));
    int pushed = 0;
    while (!ask_for_error(link, test_format("RPUSH queue %020000d", 0)))
        CHECK(++pushed < 100);
    CHECK_INT(ask_integer(link, "LLEN queue"), pushed);
}

TEST(a_load_into_less_memory_keeps_them)
{
    struct server *first = server_start("");
    struct link *link = link_open(first);
    fill_keys(link, "job:", 0, KEPT, 1000, "");
    fill_keys(link, "page:", 0, 8000, 1000, "");
    EXPECT(link, "SAVE", "OK");
    server_stop(first);
    link = link_open(server_start("--maxmemory 2mb --never-evict 'job:*'"));
    CHECK_BETWEEN(ask_integer(link, "DBSIZE"), KEPT, 2500);
    CHECK_INT(count_existing(link, "job:", 0, KEPT), KEPT);
}

TEST(a_promoted_replica_keeps_them)
{
    struct node primary = node_start(NODE_LAZYCACHE, "");
    fill_keys(primary.link, "job:", 0, KEPT / 2, 1000, "");
    struct node replica =
        replica_start(NODE_LAZYCACHE, primary, "--maxmemory 2mb --never-evict 'job:*'");
    fill_keys(primary.link, "job:", KEPT / 2, KEPT, 1000, "");
    fill_keys(primary.link, "page:", 0, 8000, 1000, "");
    replica_await_offset(replica, primary);
    EXPECT(replica.link, "REPLICAOF NO ONE", "OK");
    flood(replica.link);
    CHECK_INT(count_existing(replica.link, "job:", 0, KEPT), KEPT);
}

TEST(lines_add_up_and_mistakes_are_named)
{
    char *path = test_write_file("lazycache.conf", "never-evict a:* b:*\nnever-evict c:* a:*\n");
    struct link *link = link_open(server_start_with_file(path));
    EXPECT(link, "CONFIG GET never-evict", "[never-evict, a:* b:* c:*]");
    EXPECT_ERROR(link, "CONFIG SET never-evict a:*,b:*", "separate the patterns with spaces");
    EXPECT_ERROR(link, "CONFIG SET never-evict-databases 1,2", "'1,2' is not the number");
    EXPECT_ERROR(link, "CONFIG SET never-evict-databases 16", "`databases` does not offer");
    EXPECT(link, "CONFIG SET never-evict d:* never-evict-databases '1 15'", "OK");
    EXPECT(link, "CONFIG REWRITE", "OK");
    link = link_open(server_start_with_file(path));
    EXPECT(link, "CONFIG GET never-evict", "[never-evict, d:*]");
    EXPECT(link, "CONFIG GET never-evict-databases", "[never-evict-databases, 1 15]");
}

/* Each client is on a worker of its own, and all of their requests are under way at once. */
TEST(races_with_renames_swaps_and_switches_lose_no_key)
{
    enum {
        ROUNDS = 40,
        PAGES = 300
    };
    struct server *server = server_start("--threads 4 --maxmemory 2mb --policy-shards 4 "
                                         "--never-evict 'job:*' --never-evict-databases 1");
    struct link *pages = link_open(server), *jobs = link_open(server), *admin = link_open(server);
    struct link *reader = link_open(server);
    fill_keys(jobs, "job:0:", 0, KEPT, 100, "");
    for (int round = 0; round < ROUNDS; round++) {
        for (int i = 0; i < PAGES; i++) {
            link_queue(pages, "SET page%c:%d:%d %01000d", 'a' + round % 20, round, i, 0);
            link_queue(reader, "GET page%c:%d:%d", 'a' + round / 2 % 20, round / 2, i);
        }
        for (int i = 0; i < KEPT; i++)
            link_queue(jobs, "RENAME job:%d:%d job:%d:%d", round, i, round + 1, i);
        link_send(pages, "COPY job:%d:0 copy%d DB 2", round, round);
        link_send(reader, "INFO prefixes");
        link_send(jobs, "SWAPDB 1 2");
        link_send(admin, "CONFIG SET eviction-policy %s never-evict 'job:* copy%d'",
                  round % 8 == 7 ? "d-fr" : "learned-clock", round);
        for (int i = 0; i <= PAGES; i++)
            CHECK(link_receive(pages)[0] != '-' && link_receive(reader)[0] != '-');
        for (int i = 0; i <= KEPT; i++)
            CHECK_TEXT(link_receive(jobs), "OK");
        CHECK_TEXT(link_receive(admin), "OK");
    }
    CHECK(info_integer(admin, "evicted_keys") > ROUNDS * PAGES / 2);
    EXPECT(admin, "CONFIG SET never-evict job:* never-evict-databases ''", "OK");
    await_review(admin);
    CHECK_INT(info_integer(admin, "never_evict_keys"), KEPT);
}
