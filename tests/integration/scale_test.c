#include <stdlib.h>
#include <string.h>

#include "tests/support/test.h"

TEST(each_policy_is_sized_to_the_miss_ratio_asked_for)
{
    char *output;
    CHECK_INT(test_shell(test_format("%s --policy fifo --keys 5000 --requests 100000 --threads 2 "
                                     "--rounds 1 --miss-ratio 0.1 --format tsv",
                                     test_program_path("lazycache-scale")),
                         &output),
              0);
    const char *const rows[] = {"\nlru\t1\t1\t0.1\t", "\nfifo\t1\t1\t0.1\t", "\nfifo\t1\t2\t0.1\t"};
    for (int i = 0; i < 3; i++) {
        CHECK_CONTAINS(output, rows[i]);
        CHECK_BETWEEN(strtod(strstr(output, rows[i]) + strlen(rows[i]), NULL), 0.08, 0.12);
    }
}
