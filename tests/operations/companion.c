#include "tests/operations/companion.h"

#include <arpa/inet.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "tests/support/test.h"

static bool is_listening(int port)
{
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)port),
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    CHECK(probe >= 0);
    bool answers = connect(probe, (struct sockaddr *)&address, sizeof address) == 0;
    close(probe);
    return answers;
}

char *companion_launch(const char *command)
{
    char *log = test_scratch_path("companion.log");
    char *line = test_format("exec %s >%s 2>&1", command, log);
    pid_t process = fork();
    CHECK(process >= 0);
    if (process == 0) {
        if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0)
            execl("/bin/sh", "sh", "-c", line, NULL);
        _exit(EXIT_FAILURE);
    }
    return log;
}

char *companion_start(const char *command, int port)
{
    char *log = companion_launch(command);
    WAIT_UNTIL(is_listening(port));
    return log;
}
