#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "tests/support/daemon.h"

TEST(a_daemon_is_ready_when_its_command_returns)
{
    struct server *server = daemon_start(test_program_path("lazycache-server"), "--daemonize yes");
    struct link *link = link_open(server);
    CHECK_INT(info_integer(link, "process_id"), server->process);
    CHECK_INT(getsid(server->process), server->process);
    CHECK_TEXT(info_field(link, "process_supervised"), "no");

    char *output, *pidfile = test_scratch_path("server.pid");
    CHECK_INT(test_shell(test_format("%s --daemonize yes --port %d --pidfile %s",
                                     test_program_path("lazycache-server"), server->port, pidfile),
                         &output),
              1);
    CHECK_CONTAINS(output, "Address already in use");
    CHECK_TEXT(test_read_file(pidfile), test_format("%d\n", server->process));

    server_stop(server);
    CHECK(access(pidfile, F_OK) != 0);
    CHECK_CONTAINS(test_read_file(server->log_path), "has stopped");
}

static int stand_in_for_systemd(void)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    char *path = test_scratch_path("notify");
    CHECK(strlen(path) < sizeof address.sun_path);
    memcpy(address.sun_path, path, strlen(path));
    int systemd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    CHECK(systemd >= 0 && bind(systemd, (struct sockaddr *)&address, sizeof address) == 0);
    CHECK_INT(setenv("NOTIFY_SOCKET", path, true), 0);
    return systemd;
}

static const char *next_notice(int systemd)
{
    static char text[256];
    ssize_t length = recv(systemd, text, sizeof text - 1, MSG_DONTWAIT);
    text[length > 0 ? length : 0] = '\0';
    return text;
}

TEST(systemd_hears_of_readiness_only_after_a_load)
{
    int systemd = stand_in_for_systemd();
    struct server *server = server_start("--supervised auto --daemonize yes");
    WAIT_UNTIL(strstr(next_notice(systemd), "READY=1\n"));
    struct link *link = link_open(server);
    CHECK_TEXT(info_field(link, "process_supervised"), "systemd");
    CHECK_INT(info_integer(link, "process_id"), server->process);
    server_stop(server);
    CHECK_TEXT(next_notice(systemd), "STOPPING=1\n");

    char *output;
    test_write_file("dump.rdb", "REDIS0010 and no more");
    CHECK_INT(test_shell(test_format("%s --supervised systemd --port %d --dir %s",
                                     test_program_path("lazycache-server"), free_port(),
                                     test_scratch_path("")),
                         &output),
              1);
    CHECK_CONTAINS(output, "dump.rdb");
    CHECK_TEXT(next_notice(systemd), "");
}
