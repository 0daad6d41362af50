#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/base/memory.h"
#include "tests/support/emulation.h"
#include "tests/support/fill.h"

enum {
    FIRST_UNUSED_USER = 1 << 24,
    CANNOT_LIMIT = 99,
    NEEDED = 4 + 5 /* the workers, the main thread and the background */
};

/* The limit counts all of a user's tasks, and root ignores it. So the server gets a count of its
 * own. */
static bool limit_tasks(rlim_t tasks)
{
    bool is_alone = getuid() == 0 ? setuid(FIRST_UNUSED_USER + (uid_t)getpid()) == 0
                                  : unshare(CLONE_NEWUSER) == 0;
    return is_alone && setrlimit(RLIMIT_NPROC, &(struct rlimit){tasks, tasks}) == 0;
}

/* Returns once it is ready, or has ended with `*status` and `process` 0. */
static struct server start_with_tasks(rlim_t tasks, int *status)
{
    if (MEMORY_IS_SANITIZED)
        test_skip("a sanitizer needs tasks of its own");
    skip_if_emulated("qemu needs tasks of its own");
    struct server server = {.port = free_port(), .log_path = test_write_file("log", "")};
    server.process = fork();
    CHECK(server.process >= 0);
    if (server.process == 0) {
        int program = open(test_program_path("lazycache-server"), O_RDONLY);
        int log = open(server.log_path, O_WRONLY);
        CHECK(chmod(test_scratch_path(""), 0755) == 0 && chdir(test_scratch_path("")) == 0);
        CHECK(program >= 0 && dup2(log, STDOUT_FILENO) >= 0 && dup2(log, STDERR_FILENO) >= 0);
        if (!limit_tasks(tasks))
            _exit(CANNOT_LIMIT);
        char *words[] = {test_format("lazycache-server"), test_format("--threads=4"),
                         test_format("--port=%d", server.port), NULL};
        fexecve(program, words, environ);
        _exit(errno == EACCES ? CANNOT_LIMIT : EXIT_FAILURE);
    }
    pid_t ended = 0;
    WAIT_UNTIL(strstr(test_read_file(server.log_path), "Ready to accept") ||
               (ended = waitpid(server.process, status, WNOHANG)) > 0);
    if (ended > 0 && WIFEXITED(*status) && WEXITSTATUS(*status) == CANNOT_LIMIT)
        test_skip("the server cannot be given a count of tasks of its own");
    server.process = ended > 0 ? 0 : server.process;
    return server;
}

TEST(too_few_tasks_stop_the_start)
{
    for (rlim_t tasks = 1; tasks < NEEDED; tasks++) {
        int status = 0;
        struct server server = start_with_tasks(tasks, &status);
        CHECK_CONTAINS(test_read_file(server.log_path),
                       test_format("room for %lu, and the workers and the background need %d",
                                   tasks - 1, NEEDED - 1));
        CHECK(WIFEXITED(status) && WEXITSTATUS(status) == EXIT_FAILURE);
    }
}

TEST(a_server_that_started_needs_no_more_tasks)
{
    int status = 0;
    struct server server = start_with_tasks(NEEDED, &status);
    CHECK_CONTAINS(test_read_file(server.log_path), "a background save would fail");
    struct link *link = link_open(&server);
    fill_keys(link, "key", 0, 5000, 100, "");
    CHECK_INT(ask_each(link, "SADD set member", 0, 5000, "", "1"), 5000);
    EXPECT(link, "UNLINK set", "1");
    EXPECT(link, "FLUSHALL ASYNC", "OK");
    EXPECT(link,
           "FUNCTION LOAD \"#!lua name=l\\nredis.register_function('f', function() return 1 end)\"",
           "l");
    EXPECT(link, "FCALL f 0", "1");
    EXPECT_ERROR(link, "BGSAVE", "Cannot fork");
    CHECK_CONTAINS(test_read_file(server.log_path), "unavailable. See ulimit -u");
    server_stop(&server);
}
