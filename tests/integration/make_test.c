/* What make and the test runner tell whoever is watching. */
#include <string.h>

#include "tests/support/test.h"

static char *output_of(const char *command)
{
    char *output;
    if (test_shell(command, &output) != 0)
        FAIL("%s:\n%s", command, output);
    return output;
}

static char *make(const char *arguments)
{
    return output_of(test_format("env -u MAKEFLAGS -u MAKELEVEL -u V make BUILD=%s %s",
                                 test_scratch_path("build"), arguments));
}

TEST(a_step_is_one_short_line_unless_asked)
{
    char *object = test_scratch_path("build/obj/server/base/lifecycle.o");
    CHECK_TEXT(make(object), "  CC      server/base/lifecycle.c\n");
    CHECK_CONTAINS(make(test_format("-B V=1 %s", object)), "-std=c11");
    CHECK_TEXT(make(test_format("-B -s %s", object)), "");
}

TEST(help_lists_every_goal)
{
    char *help = make("help");
    char *goals = output_of("sed -n 's/^.PHONY://p' Makefile */*.mk */*/*.mk");
    CHECK_CONTAINS(goals, " test\n");
    for (const char *goal; (goal = strsep(&goals, " \n"));)
        if (*goal && strcmp(goal, "all") != 0 && strcmp(goal, "node") != 0)
            CHECK_CONTAINS(help, test_format("make %s ", goal));
}

static char *run_two_cases(void)
{
    return test_format("LAZYCACHE_SHARED= %s hands_a_version_11_file cgroup_v2_limits",
                       test_program_path("lazycache-test"));
}

TEST(a_log_of_the_tests_shows_progress_and_what_was_skipped)
{
    char *output = output_of(run_two_cases());
    CHECK_CONTAINS(output, "/2] unit/machine_test\n");
    CHECK_CONTAINS(output, "/hands_a_version_11_file_on_to_redis: needs SHARED=folder\n");
    CHECK_CONTAINS(output, "\n1 skipped\n1 passed, 0 failed\n");
    CHECK(!strchr(output, '\r'));
}

TEST(a_terminal_shows_progress_on_one_line)
{
    char *output = output_of(
        test_format("python3 -c 'import pty, sys; pty.spawn(sys.argv[1:])' env %s </dev/null",
                    run_two_cases()));
    CHECK_CONTAINS(output, "/2] unit/machine_test/cgroup_v2_limits\r\033[K");
    CHECK_CONTAINS(output, "\r\033[K1 passed, 0 failed\r\n");
}
