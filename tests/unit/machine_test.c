#include "server/config/machine.h"

#include <unistd.h>

#include "tests/support/test.h"
#include "tests/unit/config_fixture.h"

#define UNLIMITED_IN_V1 "9223372036854771712"

static int64_t memory(void)
{
    return machine_memory(test_scratch_path(""));
}

TEST(cgroup_v2_limits)
{
    fixture_write("proc/self/cgroup", "0::/a/b\n");
    fixture_write("sys/fs/cgroup/a/b/memory.max", "max\n");
    fixture_write("sys/fs/cgroup/a/memory.max", "4096000\n");
    fixture_write("sys/fs/cgroup/a/b/cpu.max", "50000 100000\n");
    CHECK_INT(machine_memory(test_scratch_path("")), 4096000);
    CHECK_INT(machine_cpus(test_scratch_path("")), 1);
}

TEST(cgroup_v1_limits_in_a_container)
{
    fixture_write("proc/self/cgroup", "5:memory:/docker/1\n4:cpu,cpuacct:/docker/1\n");
    fixture_write("sys/fs/cgroup/memory/memory.limit_in_bytes", "8192000\n");
    fixture_write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "100000\n");
    fixture_write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
    CHECK_INT(machine_memory(test_scratch_path("")), 8192000);
    CHECK_INT(machine_cpus(test_scratch_path("")), 1);
}

TEST(memory_high_binds_on_any_ancestor)
{
    fixture_write("proc/self/cgroup", "0::/a/b\n");
    fixture_write("sys/fs/cgroup/a/b/memory.max", "8192000\n");
    fixture_write("sys/fs/cgroup/a/b/memory.high", "max\n");
    CHECK_INT(memory(), 8192000);
    fixture_write("sys/fs/cgroup/a/b/memory.high", "4096000\n");
    CHECK_INT(memory(), 4096000);
    fixture_write("sys/fs/cgroup/a/memory.high", "2048000\n");
    CHECK_INT(memory(), 2048000);
    fixture_write("sys/fs/cgroup/memory.high", "1024000\n");
    CHECK_INT(memory(), 1024000);
}

TEST(a_v1_limit_binds_from_an_ancestor_that_is_out_of_sight)
{
    fixture_write("proc/self/cgroup", "9:memory:/ecs/task/container\n");
    fixture_write("sys/fs/cgroup/memory/memory.limit_in_bytes", UNLIMITED_IN_V1 "\n");
    fixture_write("sys/fs/cgroup/memory/memory.stat",
                  "cache 4096\nhierarchical_memory_limit 8192000\n"
                  "hierarchical_memsw_limit 4096\ntotal_rss 12288\n");
    CHECK_INT(memory(), 8192000);
}

TEST(with_no_limit_the_memory_is_the_hosts)
{
    int64_t installed = (int64_t)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
    CHECK_INT(memory(), installed);
    fixture_write("proc/self/cgroup", "9:memory:/\n0::/\nnonsense\n");
    fixture_write("sys/fs/cgroup/memory/memory.stat",
                  "hierarchical_memory_limit " UNLIMITED_IN_V1 "\nodd");
    fixture_write("sys/fs/cgroup/memory.stat", "anon 4096\n");
    fixture_write("sys/fs/cgroup/memory.high", "");
    CHECK_INT(memory(), installed);
}
