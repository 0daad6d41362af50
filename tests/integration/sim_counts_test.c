/* The simulator's counts: against the reference figures, and against each other. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "server/base/version.h"
#include "tests/support/expected.h"
#include "tests/support/simulator.h"
#include "tests/support/test.h"

enum {
    MAX_ROWS = 128
};

/* Checks the rows that share the first one's capacity, and returns the row after them. */
static const struct expected_counts *check_capacity(const char *trace,
                                                    const struct expected_counts *rows)
{
    const char *policies = rows->policy;
    int count = 1;
    for (; rows[count].policy && rows[count].capacity == rows->capacity; count++)
        policies = test_format("%s,%s", policies, rows[count].policy);
    char *output = simulator_output(
        test_format("sim --capacity %zu --policy %s '%s'", rows->capacity, policies, trace));
    for (int row = 0; row < count; row++) {
        CHECK_TEXT(simulator_cell(output, row, "policy"), rows[row].policy);
        expected_check(&rows[row], IN_SIMULATOR, (uint64_t)simulator_number(output, row, "misses"),
                       (uint64_t)simulator_number(output, row, "promotions"));
    }
    return rows + count;
}

static void check_trace(const char *trace, const struct expected_counts *rows)
{
    CHECK(rows->policy);
    while (rows->policy)
        rows = check_capacity(trace, rows);
}
TEST_CASE(drift, check_trace, "drift", expected_on_drift)

static struct expected_counts parse_reference_row(char *line)
{
    enum {
        REQUESTS = 1,
        CAPACITY,
        POLICY,
        MODEL_MISSES,
        MODEL_PROMOTIONS,
        AUTHORS_MISS_RATIO,
        AUTHORS_PROMOTIONS,
        COLUMNS
    };
    const char *cells[COLUMNS];
    double numbers[COLUMNS];
    for (int column = 0; column < COLUMNS; column++) {
        cells[column] = strsep(&line, "\t");
        CHECK(cells[column]);
        numbers[column] = strtod(cells[column], NULL);
    }
    bool modelled = *cells[MODEL_MISSES] != '-';
    double authors_misses = round(numbers[AUTHORS_MISS_RATIO] * numbers[REQUESTS]);
    return (struct expected_counts){
        .policy = cells[POLICY],
        .capacity = (size_t)numbers[CAPACITY],
        .misses = (uint64_t)(modelled ? numbers[MODEL_MISSES] : authors_misses),
        .promotions = (uint64_t)numbers[modelled ? MODEL_PROMOTIONS : AUTHORS_PROMOTIONS],
    };
}

static void check_shared_trace(const char *name)
{
    struct expected_counts rows[MAX_ROWS] = {0};
    size_t count = 0;
    char *rest = test_read_file(test_shared_path("reference/expected.tsv"));
    for (char *line; (line = strsep(&rest, "\n")) && count < MAX_ROWS - 1;) {
        if (strncmp(line, name, strlen(name)) == 0)
            rows[count++] = parse_reference_row(line);
    }
    check_trace(test_shared_path(test_format("traces/%s.txt.gz", name)), rows);
}
TEST_CASE(web07, check_shared_trace, "web07")
TEST_CASE(web12, check_shared_trace, "web12")
TEST_CASE(oltp, check_shared_trace, "oltp")
TEST_CASE(orm_busy, check_shared_trace, "orm-busy")
TEST_CASE(cloudphysics, check_shared_trace, "cloudphysics")

TEST(learned_clock_is_within_a_hundredth_of_its_model)
{
    char *rest = test_read_file(test_shared_path("reference/learned_clock_counts.tsv"));
    CHECK_CONTAINS(strsep(&rest, "\n"), "trace\tcapacity\trequests\tlru_misses\tmisses\t");
    CHECK(rest && *rest);
    for (char *line; (line = strsep(&rest, "\n")) && *line;) {
        const char *name = strsep(&line, "\t");
        CHECK(line);
        double capacity = strtod(line, &line), requests = strtod(line, &line);
        double lru_misses = strtod(line, &line), misses = strtod(line, &line);
        double promotions = strtod(line, &line);
        char *output =
            simulator_output(test_format("sim --policy lru,learned-clock --capacity %.0f%s '%s'",
                                         capacity, strstr(name, "-sized") ? "b" : "",
                                         test_shared_path(test_format("traces/%s.txt.gz", name))));
        CHECK_INT(simulator_number(output, 0, "requests"), requests);
        CHECK_INT(simulator_number(output, 0, "misses"), lru_misses);
        test_check_between(__FILE__, __LINE__, test_format("%s in %.0f", name, capacity),
                           simulator_number(output, 1, "misses"), 0.99 * misses, 1.01 * misses);
        CHECK_BETWEEN(simulator_number(output, 1, "promotions"), 0.9 * promotions,
                      1.1 * promotions);
    }
}

static const char SEEDED_TRACES[] = "zipf:0.6:300:3000 zipf:1:2000:10000 zipf:1.3:500:5000";

static void check_alike(const char *one, const char *other)
{
    char *output = simulator_output(
        test_format("sim --policy %s,%s --capacity 1,2,7,100 %s", one, other, SEEDED_TRACES));
    CHECK_INT(simulator_rows(output), 24);
    for (int row = 0; row < 24; row += 2) {
        CHECK_TEXT(simulator_cell(output, row, "misses"),
                   simulator_cell(output, row + 1, "misses"));
        CHECK_TEXT(simulator_cell(output, row, "promotions"),
                   simulator_cell(output, row + 1, "promotions"));
    }
}
TEST_CASE(certain_promotion_is_lru, check_alike, "prob-lru:1", "lru")
TEST_CASE(no_promotion_is_fifo, check_alike, "prob-lru:0", "fifo")
TEST_CASE(a_free_lock_is_lru, check_alike, "trylock-lru", "lru")
TEST_CASE(a_batch_of_one_is_lru, check_alike, "batch-lru:0", "lru")
TEST_CASE(the_longest_delay_is_fifo, check_alike, "delay-lru:1", "fifo")
TEST_CASE(a_huge_age_is_fifo_reinsertion, check_alike, "age:1e15", "fifo-reinsertion")
TEST_CASE(one_offline_pass_is_fifo_reinsertion, check_alike, "offline-fr:1", "fifo-reinsertion")

/* Early eviction may decline to admit a key, which is worth at most one more slot. */
static void check_bound(int capacity)
{
    char *all = simulator_output(test_format("sim --capacity %d %s", capacity, SEEDED_TRACES));
    char *bounds = simulator_output(test_format("sim --policy belady --capacity %d,%d %s", capacity,
                                                capacity + 1, SEEDED_TRACES));
    int policies = simulator_rows(all) / 3;
    CHECK(policies >= 29);
    for (int row = 0; row < 3 * policies; row++) {
        bool declines = *simulator_cell(all, row, "early_evictions") != '-';
        double least = simulator_number(bounds, row / policies * 2 + declines, "misses");
        CHECK_BETWEEN(simulator_number(all, row, "misses"), least,
                      simulator_number(all, row, "requests"));
    }
}
TEST_CASE(nothing_beats_belady_at_1, check_bound, 1)
TEST_CASE(nothing_beats_belady_at_10, check_bound, 10)
TEST_CASE(nothing_beats_belady_at_150, check_bound, 150)

TEST(belady_on_the_textbook_sequence)
{
    char *output = simulator_output("printf '%s\\n' 7 0 1 2 0 3 0 4 2 3 0 3 2 1 2 0 1 7 0 1 |"
                                    "sim --policy belady,lru,fifo --capacity 3 -");
    CHECK_TEXT(simulator_cell(output, 0, "misses"), "9");
    CHECK_TEXT(simulator_cell(output, 1, "misses"), "12");
    CHECK_TEXT(simulator_cell(output, 2, "misses"), "15");
}

TEST(ratios_use_baselines_that_were_not_asked_for)
{
    char *output = simulator_output("sim --policy d-fr,sieve --capacity 500 drift");
    CHECK_INT(simulator_rows(output), 2);
    CHECK_CONTAINS(output, test_format("drift\td-fr:0.05\t500\t200000\t113742\t0.568710\t23146\t"
                                       "%.6f\t%.6f\t%.6f\t-\n",
                                       113742.0 / 115852, 23146.0 / 84148, 10108.0 / 23146));
    CHECK_TEXT(simulator_cell(output, 1, "promotion_efficiency"), "-");
}

TEST(capacities_default_to_shares_of_the_keys)
{
    char *output = simulator_output("seq 2900 | sim --policy fifo -");
    CHECK_TEXT(simulator_cell(output, 0, "capacity"), "2");
    CHECK_TEXT(simulator_cell(output, 1, "capacity"), "29");
    CHECK_TEXT(simulator_cell(output, 2, "capacity"), "290");
}

TEST(a_byte_limit_holds_what_fits)
{
    /* `huge` is never admitted, and evicts nothing. Then `b` grows, which evicts `a`. */
    char *output = simulator_output("printf '%s\\n' key,size a,600 b,400 huge,2000 a,600 huge,2000 "
                                    "b,500 b,500 a,600 | sim --capacity 1kb -");
    CHECK_TEXT(simulator_cell(output, 0, "capacity"), "1024b");
    CHECK_TEXT(simulator_cell(output, 0, "misses"), "5");
}

TEST(json_and_table_carry_the_same_row)
{
    const char *script = "printf 'a\\na\\n' >'q\"'; sim --policy fifo --capacity 1 'q\"' --format";
    CHECK_TEXT(simulator_output(test_format("%s json", script)),
               "[\n  {\"trace\": \"q\\u0022\", \"policy\": \"fifo\", \"capacity\": 1, "
               "\"requests\": 2, \"misses\": 1, \"miss_ratio\": 0.500000, \"promotions\": 0, "
               "\"relative_misses\": 1.000000, \"relative_promotions\": 0.000000, "
               "\"promotion_efficiency\": null, \"early_evictions\": null, "
               "\"capacity_unit\": \"objects\"}\n]\n");
    CHECK_CONTAINS(
        simulator_output(test_format("%s table | tr -s ' '", script)),
        "q\"\nrequests: 2, keys: 1\n\ncapacity 1 miss relative relative promotion early\n"
        "policy misses ratio promotions misses promotions efficiency evictions\n"
        "fifo 1 0.5000 0 1.0000 0.0000 - -\n");
}

TEST(the_table_and_the_help_fit_a_hundred_columns)
{
    CHECK_TEXT(simulator_output("name=$(printf %0150d 0); seq 99 >$name; "
                                "{ sim --format table $name && sim --help; } >out && "
                                "awk 'length > 100' out"),
               "");
}

TEST(it_gives_its_version)
{
    CHECK_TEXT(simulator_output("sim --version"), "lazycache-sim " LAZYCACHE_VERSION "\n");
}

TEST(a_bad_command_line_is_explained)
{
    simulator_refuses("sim", "name a trace");
    simulator_refuses("sim drift absent", "absent: No such file");
    simulator_refuses("sim --policy lur drift", "unknown policy 'lur'");
    simulator_refuses("sim --policy offline-fr:0 drift", "passes of offline-fr must be");
    simulator_refuses("sim --capacity 0 drift", "bad capacity '0'");
    simulator_refuses("sim --capacity 5k drift", "bad capacity '5k'");
    simulator_refuses("sim --capacity 1mb drift", "needs sizes");
    simulator_refuses("sim --format xml drift", "table|tsv|json");
    simulator_refuses("sim zipf:1:0:10", "expected zipf:ALPHA:KEYS:REQUESTS");
}
