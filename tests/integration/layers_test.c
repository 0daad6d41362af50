/* The check of includes that `make lint` runs, on made-up trees. */
#include <string.h>

#include "tests/support/test.h"

static void add(const char *source, const char *include)
{
    char *output, *path = test_scratch_path(source);
    CHECK_INT(test_shell(test_format("mkdir -p $(dirname %s) && echo '#include %s' >>%s", path,
                                     include, path),
                         &output),
              0);
}

static char *check(int status)
{
    char *output;
    int actual = test_shell(test_format("tests/layers.py %s", test_scratch_path("")), &output);
    if (actual != status)
        FAIL("it exited with %d:\n%s", actual, output);
    return output;
}

TEST(includes_that_point_down_pass)
{
    add("server/main.c", "\"server/net/worker.h\"");
    add("server/net/worker.c", "\"server/net/worker.h\"");
    add("server/net/worker.h", "<pthread.h>");
    add("server/config/tables/memory.c", "\"policies/policy.h\"");
    add("server/commands/geo/positions.c", "\"server/commands/sorted_sets/adding.h\"");
    add("tests/unit/worker_test.c", "\"server/net/worker.h\"");
    CHECK_TEXT(check(0), "");
}

static void check_refused(const char *source, const char *include, const char *reason)
{
    add("server/net/worker.h", "<pthread.h>");
    add(source, include);
    char *output = check(1);
    CHECK_CONTAINS(output, reason);
    CHECK(strchr(output, '\n')[1] == '\0');
}
TEST_CASE(an_include_upwards_fails, check_refused, "server/store/item.c", "\"server/net/worker.h\"",
          "server/store/item.c:1: includes server/net/worker.h, but server/net is not below")
TEST_CASE(an_include_in_brackets_fails_too, check_refused, "server/store/item.c",
          "<server/net/worker.h>", "is not below")
TEST_CASE(an_include_sideways_fails, check_refused, "policies/a.c", "\"protocol/b.h\"",
          "protocol is not below policies")
TEST_CASE(a_relative_include_fails, check_refused, "server/base/a.c",
          "\"server/base/../net/worker.h\"", "not a path from the root")
TEST_CASE(an_include_of_a_handler_fails, check_refused, "server/main.c",
          "\"server/commands/keys/object.h\"", "nothing outside server/commands")
TEST_CASE(an_unlisted_folder_fails, check_refused, "server/novel/a.c", "<stdio.h>",
          "server/novel: holds code that is in no layer")

TEST(circles_fail)
{
    add("server/commands/a/one.c", "\"server/commands/b/two.h\"");
    add("server/commands/b/three.c", "\"server/commands/a/four.h\"");
    add("server/base/x.c", "\"server/base/y.h\"");
    add("server/base/y.h", "\"server/base/x.h\"");
    char *output = check(1);
    CHECK_CONTAINS(output, "server/commands/a -> server/commands/b");
    CHECK_CONTAINS(output, "server/base/x -> server/base/y");
}
