#include <glob.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/base/memory.h"
#include "server/base/version.h"
#include "tests/support/fill.h"

static void prepare(void)
{
    if (MEMORY_IS_SANITIZED)
        test_skip("a sanitizer writes its own reports");
    CHECK_INT(setrlimit(RLIMIT_CORE, &(struct rlimit){0}), 0);
}

static char *log_after_death_by(struct server *server, int signal)
{
    int status = server_wait(server);
    CHECK(WIFSIGNALED(status));
    CHECK_INT(WTERMSIG(status), signal);
    return test_read_file(server->log_path);
}

static pid_t find_thread(const struct server *server, const char *name)
{
    char *folder = test_format("/proc/%d/task/", server->process);
    glob_t paths;
    CHECK_INT(glob(test_format("%s*/comm", folder), 0, NULL, &paths), 0);
    pid_t thread = 0;
    for (size_t i = 0; i < paths.gl_pathc; i++)
        if (strstr(test_read_file(paths.gl_pathv[i]), name))
            thread = (pid_t)strtol(paths.gl_pathv[i] + strlen(folder), NULL, 10);
    globfree(&paths);
    CHECK(thread);
    return thread;
}

static void check_report(int signal, const char *name)
{
    prepare();
    struct server *server = server_start("--threads 1");
    link_send(link_open(server),
              "EVAL \"redis.log(redis.LOG_WARNING, 'looping') while true do end\" 0");
    WAIT_UNTIL(strstr(test_read_file(server->log_path), "looping"));
    CHECK_INT(tgkill(server->process, find_thread(server, "worker"), signal), 0);

    char *log = log_after_death_by(server, signal);
    CHECK_CONTAINS(log, test_format("# lazycache %s crashed by %s, sent by the process %d.\n",
                                    LAZYCACHE_VERSION, name, getpid()));
    CHECK_CONTAINS(log, "Thread: worker. Command: eval. Backtrace:\n");
    CHECK_CONTAINS(log, "lazycache-server(+0x");
}
TEST_CASE(sigsegv_names_the_command, check_report, SIGSEGV, "SIGSEGV")
TEST_CASE(sigbus_names_the_command, check_report, SIGBUS, "SIGBUS")
TEST_CASE(sigill_names_the_command, check_report, SIGILL, "SIGILL")
TEST_CASE(sigfpe_names_the_command, check_report, SIGFPE, "SIGFPE")
TEST_CASE(sigabrt_names_the_command, check_report, SIGABRT, "SIGABRT")

TEST(a_sigbus_during_a_load_is_not_blamed_on_the_file)
{
    prepare();
    struct server *server = server_start("");
    struct link *link = link_open(server);
    fill_keys(link, "key", 0, 1000, 1, "");
    EXPECT(link, "SAVE", "OK");
    server_stop(server);

    server = server_start_until("--key-load-delay 100000", "Loading dump.rdb");
    CHECK_INT(kill(server->process, SIGBUS), 0);
    CHECK_CONTAINS(log_after_death_by(server, SIGBUS),
                   test_format("SIGBUS, sent by the process %d.", getpid()));
}

TEST(the_report_can_be_turned_off)
{
    prepare();
    struct server *server = server_start("");
    EXPECT(link_open(server), "CONFIG SET crash-log-enabled no", "OK");
    CHECK_INT(kill(server->process, SIGSEGV), 0);
    CHECK(!strstr(log_after_death_by(server, SIGSEGV), "crashed"));
}
