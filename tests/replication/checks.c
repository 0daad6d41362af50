#include "tests/replication/checks.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <sys/wait.h>

#include "tests/support/dataset.h"

enum {
    PATIENCE_SECONDS = 60
};

void replica_follow_nobody(struct node replica)
{
    CHECK_TEXT(ask(replica.link, "REPLICAOF 127.0.0.1 %d", free_port()), "OK");
}

void expect_same_data(struct node replica, struct node primary)
{
    replica_await_offset(replica, primary);
    CHECK_TEXT(dataset_describe(replica.link), dataset_describe(primary.link));
    CHECK_INT(info_integer(replica.link, "unexpected_error_replies"), 0);
}

void node_signal(struct node node, int signal)
{
    pid_t process = node.server->process;
    CHECK(process > 0 && kill(process, signal) == 0);
    if (signal == SIGKILL)
        server_wait(node.server);
    else if (signal == SIGSTOP)
        CHECK_INT(waitpid(process, NULL, WUNTRACED), process);
}

/* The sockets that it accepts inherit these options. */
int raw_listen(int port)
{
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)port),
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    struct timeval timeout = {.tv_sec = PATIENCE_SECONDS};
    int listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), on = 1;
    CHECK(listener >= 0 && setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
          setsockopt(listener, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) == 0 &&
          setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0 &&
          bind(listener, (struct sockaddr *)&address, sizeof address) == 0 &&
          listen(listener, 1) == 0);
    return listener;
}

int raw_accept(int listener)
{
    int socket = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
    CHECK(socket >= 0);
    return socket;
}
