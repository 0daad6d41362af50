/* The advisor, seen through INFO and MEMORY DOCTOR. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/support/server.h"
#include "tests/support/simulator.h"

static struct link *start(const char *flags)
{
    return link_open(server_start(test_format("--policy-shards 1 %s", flags)));
}

static double number(struct link *link, const char *field)
{
    return strtod(info_field(link, field), NULL);
}

static double cell(struct link *link, const char *row, const char *name)
{
    const char *found = strstr(info_field(link, row), test_format("%s=", name));
    CHECK(found);
    return strtod(strchr(found, '=') + 1, NULL);
}

static double miss_ratio_at(struct link *link, int percent)
{
    return cell(link, test_format("advisor_size_%d", percent), "miss_ratio");
}

static void catch_up(struct link *link)
{
    int64_t reads = info_integer(link, "keyspace_hits") + info_integer(link, "keyspace_misses");
    WAIT_UNTIL(info_integer(link, "advisor_reads") == reads);
}

/* Sends `verb KEY rest` for each key of a range. */
static void for_keys(struct link *link, int first, int count, const char *verb, const char *rest)
{
    for (int i = 0; i < count; i++)
        link_queue(link, "%s %d %s", verb, first + i, rest);
    for (int i = 0; i < count; i++)
        CHECK(link_receive(link)[0] != '-');
}

/* A read of each key, and a write after a miss. */
static void use_keys(struct link *link, int first, int count)
{
    for_keys(link, first, count, "SET", "v NX GET");
}

/* Estimates */

/* Zipf 0.8 or so, with every sixteenth read for one hot key. */
static char *write_trace(int requests, int keys)
{
    char *path = test_scratch_path("trace");
    FILE *file = fopen(path, "w");
    CHECK(file);
    uint64_t seed = 1;
    for (int i = 0; i < requests; i++) {
        double draw = (double)(test_random(&seed) % 1000000) / 1e6;
        fprintf(file, "%d\n", i % 16 ? (int)(draw * draw * draw * draw * keys) : keys);
    }
    CHECK_INT(fclose(file), 0);
    return path;
}

static void load(struct link *link, const char *flags)
{
    char *output;
    if (test_shell(test_format("%s --port %s --pipeline 32 --value-size 500 --seconds 600 %s",
                               test_program_path("lazycache-load"), info_field(link, "tcp_port"),
                               flags),
                   &output) != 0)
        FAIL("%s", output);
}

static void check_near(const char *what, double estimate, double exact, double tolerance)
{
    test_check_between(__FILE__, __LINE__, what, estimate, exact - tolerance, exact + tolerance);
}

static int64_t keys_that_fit(const char *directive, int limit)
{
    struct link *link =
        start(test_format("--eviction-policy d-fr --advisor no --%s %d", directive, limit));
    load(link, "--sequential --reads 0 --keys 30000");
    return ask_integer(link, "DBSIZE");
}

static char *simulate(const char *policies, int64_t keys)
{
    return simulator_output(
        test_format("sim --policy %s --capacity %" PRId64 " trace", policies, keys));
}

/* Each server's hash draws another sample, and one unlucky sample must not fail the case. */
enum {
    SAMPLES = 5
};

static double mean_miss_ratio(struct link *const *links, const char *row)
{
    double sum = 0;
    for (int i = 0; i < SAMPLES; i++)
        sum += cell(links[i], row, "miss_ratio");
    return sum / SAMPLES;
}

static void check_against_simulator(const char *directive, int limit)
{
    char *names = test_format("fifo,lru,batch-lru,d-fr,arc,2q,sieve,s3-fifo+d-fr,learned-clock");
    char *trace = write_trace(200000, 100000);
    struct link *links[SAMPLES];
    for (int i = 0; i < SAMPLES; i++) {
        struct link *link = links[i] = start(
            test_format("--eviction-policy d-fr --maxmemory 64mb --%s %d --advisor-policies %s",
                        directive, limit, names));
        load(link, test_format("--trace %s", trace));
        catch_up(link);
        CHECK(number(link, "advisor_sample_rate") < 1);
        /* Whether or not the hot key was sampled. */
        CHECK_BETWEEN(cell(link, "advisor_policy_lru", "promotions_per_hit"), 0.99, 1.01);
    }

    char *exact = simulate(names, ask_integer(links[0], "DBSIZE"));
    for (int row = 0; row < simulator_rows(exact); row++) {
        const char *name = strtok_r(names, ",", &names);
        check_near(name, mean_miss_ratio(links, test_format("advisor_policy_%s", name)),
                   simulator_number(exact, row, "miss_ratio"), 0.02);
    }
    for (int percent = 25; percent <= 400; percent *= 2) {
        const char *row = test_format("advisor_size_%d", percent);
        exact = simulate("d-fr", keys_that_fit(directive, limit / 100 * percent));
        check_near(row, mean_miss_ratio(links, row), simulator_number(exact, 0, "miss_ratio"),
                   0.02);
    }
}

TEST_CASE(matches_the_simulator_under_maxkeys, check_against_simulator, "maxkeys", 5000)
TEST_CASE(matches_the_simulator_under_maxmemory, check_against_simulator, "maxmemory", 4000000)

static void check_rate_and_memory(const char *maxmemory, double rate, int megabytes)
{
    struct link *link = start(test_format("--maxmemory %s", maxmemory));
    EXPECT(link, "CONFIG SET maxkeys 6000", "OK");
    for (int first = 0; first < 30000; first += 2000) {
        use_keys(link, first, 2000);
        catch_up(link);
    }
    CHECK(number(link, "advisor_sample_rate") == rate);
    CHECK_BETWEEN(info_integer(link, "advisor_memory"), 1 << 20, megabytes << 20);
}

TEST_CASE(a_small_maxmemory_gets_the_floor, check_rate_and_memory, "50mb", 0.25, 3)
TEST_CASE(a_larger_maxmemory_gets_a_share, check_rate_and_memory, "250mb", 0.5, 5)
TEST_CASE(a_huge_maxmemory_gets_the_cap, check_rate_and_memory, "100gb", 1, 16)

TEST(the_rate_follows_what_is_cached_and_not_the_limit)
{
    struct link *link = start("--maxmemory 16gb");
    use_keys(link, 0, 2000);
    catch_up(link);
    CHECK(number(link, "advisor_sample_rate") >= 1.0 / 32);
    load(link, "--sequential --reads 0 --keys 100000 --value-size 1");
    WAIT_UNTIL(number(link, "advisor_sample_rate") <= 1.0 / 128);
    CHECK(info_integer(link, "advisor_memory") < 3 << 20);
}

TEST(a_small_cache_gets_exact_figures)
{
    struct link *link = start("--maxkeys 100 --eviction-policy clock");
    char *trace = test_read_file(write_trace(2000, 1000));
    for (char *key; (key = strtok_r(trace, "\n", &trace));)
        ask(link, "SET %s v NX GET", key);
    catch_up(link);
    char *exact = simulator_output("sim --policy clock,arc --capacity 100 trace");
    CHECK(number(link, "advisor_sample_rate") == 1);
    CHECK_INT(info_integer(link, "advisor_samples"), 2000);
    static const char *const fields[] = {"promotion_efficiency", "relative_misses",
                                         "relative_promotions"};
    for (int i = 0; i < 3; i++)
        check_near(fields[i], number(link, fields[i]), simulator_number(exact, 0, fields[i]), 2e-4);
    check_near("arc", cell(link, "advisor_policy_arc", "promotion_efficiency"),
               simulator_number(exact, 1, "promotion_efficiency"), 0.02);
}

/* What the shadows follow */

static void expect_misses(struct link *link, int percent, double misses)
{
    catch_up(link);
    check_near("misses", miss_ratio_at(link, percent) * number(link, "advisor_reads"), misses, 0.2);
}

TEST(a_real_hit_refills_a_smaller_shadow)
{
    struct link *link = start("--maxkeys 100 --eviction-policy lru");
    use_keys(link, 0, 100);
    for (int round = 0; round < 5; round++)
        for_keys(link, 0, 10, "GET", "");
    expect_misses(link, 100, 100);
    expect_misses(link, 25, 110);
}

TEST(deletes_and_flushes_reach_keys_that_only_a_larger_shadow_holds)
{
    struct link *link = start("--maxkeys 100 --eviction-policy lru");
    for_keys(link, 0, 200, "SET", "v");
    for_keys(link, 0, 30, "DEL", "");
    for_keys(link, 0, 100, "GET", "");
    expect_misses(link, 200, 30);
    EXPECT(link, "SWAPDB 0 1", "OK");
    for_keys(link, 50, 10, "GET", "");
    expect_misses(link, 200, 40);
    EXPECT(link, "SELECT 1", "OK");
    for_keys(link, 50, 10, "GET", "");
    expect_misses(link, 200, 40);
    EXPECT(link, "FLUSHDB", "OK");
    for_keys(link, 50, 10, "GET", "");
    expect_misses(link, 200, 50);
}

TEST(only_keys_with_a_ttl_leave_a_volatile_shadow)
{
    struct link *link = start("--maxkeys 100 --maxmemory-policy volatile-ttl");
    for_keys(link, 0, 20, "SET", "v EX 1000");
    for_keys(link, 0, 10, "PERSIST", "");
    for_keys(link, 100, 60, "SET", "v EX 2000");
    for_keys(link, 0, 20, "GET", "");
    expect_misses(link, 100, 0);
    expect_misses(link, 50, 10);
}

TEST(a_growing_collection_takes_room_in_the_shadows)
{
    struct link *link = start("--maxmemory 1mb --maxkeys 1000 --eviction-policy lru");
    EXPECT(link, "SET old v", "OK");
    for (int round = 0; round < 4; round++)
        for_keys(link, 0, 150, "SADD", test_format("%01000d", round));
    EXPECT(link, "GET old", "v");
    catch_up(link);
    CHECK(miss_ratio_at(link, 25) == 1);
    CHECK(miss_ratio_at(link, 200) == 0);
}

/* Small and large values, equally popular. The small ones would all fit. */
static double saved_by_learned_clock(const char *weighs_size)
{
    char *path = test_scratch_path("sized");
    FILE *file = fopen(path, "w");
    CHECK(file);
    uint64_t seed = 1;
    for (int i = 0; i < 20000; i++) {
        int key = (int)(test_random(&seed) % 1000);
        fprintf(file, "%d %d\n", key, key % 2 ? 20 : 8000);
    }
    CHECK_INT(fclose(file), 0);

    struct link *link =
        start(test_format("--maxmemory 1mb --maxkeys 1000 --eviction-policy lru "
                          "--advisor-policies learned-clock --eviction-weighs-size %s",
                          weighs_size));
    load(link, test_format("--trace %s", path));
    catch_up(link);
    return miss_ratio_at(link, 100) - cell(link, "advisor_policy_learned-clock", "miss_ratio");
}

TEST(shadows_weigh_keys_as_the_server_would)
{
    CHECK_BETWEEN(saved_by_learned_clock("yes"), 0.2, 0.5);
    CHECK_BETWEEN(saved_by_learned_clock("no"), -0.1, 0.1);
}

TEST(misses_are_put_down_to_their_causes)
{
    /* Within a millisecond, the advisor cannot tell which of two threads' events came first. */
    struct link *link = start("--threads 1 --maxkeys 100 --eviction-policy fifo");
    for_keys(link, 0, 20, "SET", "v PX 1");
    WAIT_UNTIL(info_integer(link, "expired_keys") == 20);
    for_keys(link, 20, 40, "SET", "v");
    for_keys(link, 20, 10, "GET", "");
    for_keys(link, 100, 100, "SET", "v");
    for_keys(link, 100, 10, "DEL", "");
    for_keys(link, 0, 60, "GET", "");
    for_keys(link, 100, 10, "GET", "");
    for_keys(link, 1000, 30, "GET", "");
    expect_misses(link, 400, 60);
    CHECK_TEXT(info_field(link, "advisor_miss_share_expired"), "0.2000");
    CHECK_TEXT(info_field(link, "advisor_miss_share_evicted"), "0.4000");
    CHECK_TEXT(info_field(link, "advisor_miss_share_deleted"), "0.1000");
    CHECK_TEXT(info_field(link, "advisor_miss_share_never_seen"), "0.3000");
    CHECK_INT(info_integer(link, "evicted_samples"), 40);
    CHECK_TEXT(info_field(link, "evicted_never_read_share"), "0.7500");
}

/* Advice */

static void expect_advice(struct link *link, const char *verdict)
{
    catch_up(link);
    CHECK_CONTAINS(info_field(link, "advisor_recommendation"), verdict);
}

static void take_the_doctors_advice(struct link *link)
{
    const char *command = strstr(ask(link, "MEMORY DOCTOR"), "CONFIG SET");
    CHECK(command);
    EXPECT(link, test_format("%.*s", (int)strcspn(command, "\n"), command), "OK");
    WAIT_UNTIL(strstr(info_field(link, "advisor_recommendation"), "too little data"));
}

/* Hot keys, and between their uses a scan that is enough to flush an LRU cache. */
static double hit_ratio_amid_scans(struct link *link, int first_round)
{
    int64_t hits = info_integer(link, "keyspace_hits");
    for (int round = first_round; round < first_round + 12; round++) {
        for (int use = 0; use < 3; use++)
            use_keys(link, 0, 40);
        use_keys(link, 1000 + round * 100, 100);
    }
    return (double)(info_integer(link, "keyspace_hits") - hits) / (12 * 220);
}

static void check_policy_advice(const char *flags)
{
    struct link *link = start(test_format("--maxkeys 100 --advisor-policies lru arc %s", flags));
    expect_advice(link, "too little data");
    double before = hit_ratio_amid_scans(link, 0);
    expect_advice(link, "change policy; arc would miss");
    take_the_doctors_advice(link);
    CHECK(hit_ratio_amid_scans(link, 12) > before + 0.05);
    expect_advice(link, "no clear gain");
    CHECK(number(link, "advisor_recent_miss_ratio") < number(link, "advisor_miss_ratio"));
}

TEST_CASE(advises_a_better_policy, check_policy_advice, "--eviction-policy lru")
TEST_CASE(advises_leaving_allkeys_random, check_policy_advice, "--maxmemory-policy allkeys-random")

TEST(advises_a_larger_cache)
{
    struct link *link = start("--maxkeys 100 --advisor-policies fifo lru");
    for (int round = 0; round < 14; round++)
        use_keys(link, 0, 150);
    expect_advice(link, "raise the limit");
    take_the_doctors_advice(link);
    EXPECT(link, "CONFIG GET maxkeys", "[maxkeys, 200]");
}

TEST(says_plainly_that_a_cache_is_not_full)
{
    struct link *link = start("--maxmemory 16gb --maxkeys 25000");
    load(link, "--sequential --reads 0 --keys 10000 --value-size 1");
    load(link, "--reads 1 --keys 10000 --requests 2000");
    expect_advice(link, "no clear gain; the cache is not full and has evicted nothing");
    CHECK_CONTAINS(ask(link, "MEMORY DOCTOR"),
                   "The cache is not full and has evicted nothing: it is at 40.0% of its limit.");

    EXPECT(link, "CONFIG SET maxkeys 9000", "OK");
    WAIT_UNTIL(!strstr(ask(link, "MEMORY DOCTOR"), "not full"));
}

TEST(advises_longer_ttls)
{
    struct link *link = start("--maxkeys 1000");
    for_keys(link, 0, 500, "SET", "v PX 1");
    WAIT_UNTIL(info_integer(link, "expired_keys") == 500);
    for (int round = 0; round < 4; round++)
        for_keys(link, 0, 500, "GET", "");
    expect_advice(link, "lengthen TTLs");
}

/* Settings */

TEST(resetstat_clears_the_figures_and_keeps_the_shadows)
{
    struct link *link = start("--maxkeys 100");
    use_keys(link, 0, 200);
    catch_up(link);
    EXPECT(link, "CONFIG RESETSTAT", "OK");
    CHECK_INT(info_integer(link, "advisor_samples"), 0);
    CHECK_INT(info_integer(link, "evicted_samples"), 0);
    for_keys(link, 0, 10, "GET", "");
    expect_misses(link, 100, 10);
    expect_misses(link, 400, 0);
}

TEST(the_list_of_policies_changes_live)
{
    struct link *link = start("");
    EXPECT_ERROR(link, "CONFIG SET advisor-policies 'lru best'", "unknown policy 'best'");
    EXPECT_ERROR(link,
                 "CONFIG SET advisor-policies 2q,2q,2q,2q,2q,2q,2q,2q,2q,2q,2q,2q,2q,2q,2q,2q,2q",
                 "at most 16");
    EXPECT(link, "CONFIG SET advisor-policies 'D-FR:0.1, arc+d-fr'", "OK");
    EXPECT(link, "CONFIG GET advisor-policies", "[advisor-policies, d-fr:0.1 arc+d-fr:0.05]");
    WAIT_UNTIL(strstr(ask(link, "INFO advisor"), "advisor_policy_d-fr_0.1:miss_ratio="));
    CHECK_CONTAINS(ask(link, "INFO advisor"), "advisor_policy_arc+d-fr:miss_ratio=");
    CHECK(!strstr(ask(link, "INFO advisor"), "advisor_policy_lru"));
}

TEST(turning_it_off_gives_its_memory_back)
{
    struct link *link = start("--maxmemory 100mb --maxkeys 1000");
    use_keys(link, 0, 999);
    catch_up(link);
    CHECK_INT(info_integer(link, "advisor_memory_charged"), 0);
    EXPECT(link, "SETRANGE filler 55000000 v", "55000001");
    WAIT_UNTIL(info_integer(link, "advisor_memory_charged") == 1);
    int64_t own = info_integer(link, "advisor_memory"), used = info_integer(link, "used_memory");
    CHECK_BETWEEN(own, 1000 * 16, 2 * 1024 * 1024);
    EXPECT(link, "CONFIG SET advisor no", "OK");
    WAIT_UNTIL(info_integer(link, "advisor_enabled") == 0);
    CHECK_BETWEEN(used - info_integer(link, "used_memory"), own - 65536, own + 65536);
    CHECK_CONTAINS(ask(link, "MEMORY DOCTOR"), "CONFIG SET advisor yes");

    /* Keys that it never saw arrive are no misses. */
    EXPECT(link, "CONFIG SET advisor yes", "OK");
    WAIT_UNTIL(info_integer(link, "advisor_enabled") == 1);
    for_keys(link, 0, 100, "GET", "");
    WAIT_UNTIL(info_integer(link, "advisor_reads") == 100);
    CHECK(miss_ratio_at(link, 200) == 0);
}
