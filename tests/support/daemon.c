#include "tests/support/daemon.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>

#include "tests/support/emulation.h"

static struct server server;

/* It has left the case's process group, so the runner would not end it. */
static void end_daemon(void)
{
    if (server.process > 0)
        kill(server.process, SIGKILL);
}

struct server *daemon_start(const char *program, const char *arguments)
{
    skip_if_emulated("qemu has no PR_SET_CHILD_SUBREAPER");
    char *output, *pidfile = test_scratch_path("server.pid");
    server = (struct server){.port = free_port(), .log_path = test_scratch_path("server.log")};
    /* The orphan then becomes our child, and can be waited for. */
    CHECK_INT(prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
    if (test_shell(test_format("%s %s --port %d --dir %s --pidfile %s --logfile %s", program,
                               arguments, server.port, test_scratch_path(""), pidfile,
                               server.log_path),
                   &output) != 0)
        FAIL("the server did not start:\n%s%s", output, test_read_file(server.log_path));
    server.process = (pid_t)strtol(test_read_file(pidfile), NULL, 10);
    test_on_failure(end_daemon);
    return &server;
}
