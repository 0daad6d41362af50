/* The warning about a snapshot that every restart would load again. */
#include <time.h>

#include "tests/support/dataset.h"

#define WARNING "no `save` rule will replace it"

/* An empty snapshot of a version with no checksum, after printf(1) has read `records`. */
static void write_snapshot(const char *records)
{
    in_scratch_folder(test_format("printf 'REDIS0004%s\\377' >dump.rdb", records));
}

static char *log_of_start(const char *flags)
{
    return test_read_file(server_start(flags)->log_path);
}

TEST(the_age_is_the_snapshots_own_and_not_the_copys)
{
    write_snapshot(test_format("\\372\\005ctime\\012%ld", time(NULL) - 3 * 86400 - 60));
    CHECK_CONTAINS(log_of_start(""), "# dump.rdb is 3 days old, and " WARNING);
}

TEST(a_snapshot_with_no_sound_time_is_as_old_as_its_file)
{
    write_snapshot("\\372\\005ctime\\004soon");
    in_scratch_folder("touch -d '5 hours ago' dump.rdb");
    CHECK_CONTAINS(log_of_start(""), "dump.rdb is 5 hours old");
}

TEST(a_snapshot_from_the_future_is_new)
{
    write_snapshot("\\372\\005ctime\\0239223372036854775807");
    CHECK_CONTAINS(log_of_start(""), "dump.rdb is 0 seconds old");
}

TEST(there_is_no_warning_if_old_data_cannot_return)
{
    CHECK(!strstr(log_of_start(""), WARNING));
    write_snapshot("");
    CHECK(!strstr(log_of_start("--save '3600 1'"), WARNING));
    CHECK(!strstr(log_of_start("--shutdown-on-sigterm save"), WARNING));
    CHECK_CONTAINS(log_of_start("--shutdown-on-sigint save"), WARNING);
}
