#include <stdlib.h>
#include <string.h>

#include "tests/support/test.h"

static char *scale(const char *options)
{
    char *output;
    CHECK_INT(test_shell(test_format("%s --policy fifo --requests 100000 --threads 2 --rounds 1 "
                                     "--format tsv %s",
                                     test_program_path("lazycache-scale"), options),
                         &output),
              0);
    return output;
}

/* What follows the start of a row. */
static char *row_after(const char *output, const char *start)
{
    CHECK_CONTAINS(output, start);
    return strstr(output, start) + strlen(start);
}

TEST(each_policy_is_sized_to_the_miss_ratio_asked_for)
{
    const char *const limits[] = {"bytes", "keys"};
    const char *const rows[] = {"\nlru\t1\t1\t0.1\t", "\nfifo\t1\t1\t0.1\t", "\nfifo\t1\t2\t0.1\t"};
    for (int limit = 0; limit < 2; limit++) {
        char *output = scale(test_format("--keys 5000 --miss-ratio 0.1 --limit %s", limits[limit]));
        for (int i = 0; i < 3; i++)
            CHECK_BETWEEN(strtod(row_after(output, rows[i]), NULL), 0.08, 0.12);
    }
}

TEST(a_limit_in_bytes_holds_fewer_large_values_and_has_a_ceiling)
{
    const char *options = "--keys 20000 --megabytes 2 --no-lru", *row = "\nfifo\t1\t2\t-\t";
    char *small = scale(options), *large = scale(test_format("%s --value-size 1000", options));
    CHECK(!strstr(small, "\nlru"));
    CHECK_CONTAINS(small, "\trelative_to_lru\tspeedup\tseparate_processes\tmegabytes\n");

    char *cell = row_after(small, row);
    CHECK(strtod(row_after(large, row), NULL) > 1.5 * strtod(cell, &cell));
    cell = row_after(cell, "\t-\t");
    CHECK(strtod(cell, &cell) > 0);
    CHECK(strtod(cell, &cell) > 100);
    CHECK(strtod(cell, NULL) == 2);
}
