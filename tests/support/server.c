#include "tests/support/server.h"

#include <arpa/inet.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define READY "Ready to accept"

enum {
    MAX_SERVERS = 64,
    START_ATTEMPTS = 5,
    RECEIVE_TIMEOUT_SECONDS = 60
};

static struct server servers[MAX_SERVERS];
static size_t server_count;

static struct sockaddr_in loopback(int port)
{
    return (struct sockaddr_in){.sin_family = AF_INET,
                                .sin_port = htons((uint16_t)port),
                                .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

/*
 * The socket stays bound until the case ends, so the system offers the port to nobody else. Since
 * it never listens, a server that sets SO_REUSEADDR may bind the port too.
 */
int free_port(void)
{
    struct sockaddr_in address = loopback(0);
    socklen_t size = sizeof address;
    int holder = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), on = 1;
    CHECK(holder >= 0 && setsockopt(holder, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
          bind(holder, (struct sockaddr *)&address, size) == 0 &&
          getsockname(holder, (struct sockaddr *)&address, &size) == 0);
    return ntohs(address.sin_port);
}

int server_wait(struct server *server)
{
    int status = 0;
    WAIT_UNTIL(waitpid(server->process, &status, WNOHANG) == server->process);
    server->process = 0;
    return status;
}

void server_stop(struct server *server)
{
    CHECK(server->process > 0 && kill(server->process, SIGTERM) == 0);
    if (server_wait(server) != 0)
        FAIL("the server did not exit cleanly:\n%s", test_read_file(server->log_path));
}

static void stop_all(void)
{
    for (size_t i = 0; i < server_count; i++)
        if (servers[i].process)
            server_stop(&servers[i]);
}

static void show_logs(void)
{
    for (size_t i = 0; i < server_count; i++)
        if (servers[i].process)
            fprintf(stderr, "Server log:\n%.8000s", test_read_file(servers[i].log_path));
}

static void launch(struct server *server, const char *program, const char *flags)
{
    server->port = free_port();
    FILE *log = fopen(server->log_path, "we");
    CHECK(log);
    char *command = test_format("exec %s --port %d --dir %s %s", program, server->port,
                                test_scratch_path(""), flags);
    server->process = fork();
    CHECK(server->process >= 0);
    if (server->process == 0) {
        if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && dup2(fileno(log), STDOUT_FILENO) >= 0 &&
            dup2(fileno(log), STDERR_FILENO) >= 0)
            execl("/bin/sh", "sh", "-c", command, NULL);
        _exit(EXIT_FAILURE);
    }
    fclose(log);
}

static bool is_ready_or_gone(struct server *server, const char *sign)
{
    if (waitpid(server->process, NULL, WNOHANG) == server->process)
        server->process = 0;
    return !server->process || strstr(test_read_file(server->log_path), sign);
}

static struct server *start(const char *program, const char *flags, const char *sign)
{
    CHECK(server_count < MAX_SERVERS);
    if (server_count == 0) {
        CHECK_INT(atexit(stop_all), 0);
        test_on_failure(show_logs);
    }
    struct server *server = &servers[server_count++];
    server->log_path = test_scratch_path(test_format("server-%zu.log", server_count));

    /* The port is ours on 127.0.0.1, but someone may be using it on ::1. */
    for (int attempt = 0; attempt < START_ATTEMPTS; attempt++) {
        launch(server, program, flags);
        WAIT_UNTIL(is_ready_or_gone(server, sign));
        if (server->process)
            return server;
        if (!strstr(test_read_file(server->log_path), strerror(EADDRINUSE)))
            break;
    }
    FAIL("the server did not start:\n%s", test_read_file(server->log_path));
}

struct server *server_start_until(const char *flags, const char *sign)
{
    const char *compression = getenv("LAZYCACHE_COMPRESS_ALL") ? "--debug-compress-all yes" : "";
    return start(test_program_path("lazycache-server"),
                 test_format("--threads 2 %s %s", compression, flags), sign);
}

void servers_compress_all(void)
{
    CHECK_INT(setenv("LAZYCACHE_COMPRESS_ALL", "1", true), 0);
}

struct server *server_start(const char *flags)
{
    return server_start_until(flags, READY);
}

struct server *server_start_with_file(const char *path)
{
    return start(test_format("%s %s", test_program_path("lazycache-server"), path), "--threads 2",
                 READY);
}

struct server *server_start_program(const char *name, const char *flags)
{
    return start(test_program_path(name), flags, READY);
}

struct server *server_start_redis(const char *flags)
{
    return start(test_program_path("redis-server"),
                 test_format("--bind 127.0.0.1 --save '' %s", flags), READY);
}

struct server *server_start_peer(const char *peer, const char *flags)
{
    return start(test_peer_path(peer, "redis-server"),
                 test_format("--bind 127.0.0.1 --save '' %s", flags), READY);
}

struct server *server_start_sentinel(const char *peer, const char *path)
{
    return start(test_format("%s %s", test_peer_path(peer, "redis-sentinel"), path),
                 "--bind 127.0.0.1", "+monitor");
}

int raw_connect(int port)
{
    struct sockaddr_in address = loopback(port);
    struct timeval timeout = {.tv_sec = RECEIVE_TIMEOUT_SECONDS};
    int raw = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    CHECK(raw >= 0 && connect(raw, (struct sockaddr *)&address, sizeof address) == 0 &&
          setsockopt(raw, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) == 0);
    return raw;
}

void raw_send(int socket, const void *bytes, size_t length)
{
    CHECK_INT(send(socket, bytes, length, 0), length);
}

void raw_send_text(int socket, const char *text)
{
    raw_send(socket, text, strlen(text));
}

char *raw_receive(int socket, size_t length)
{
    char *text = test_format("%*s", (int)length, "");
    size_t received = 0;
    while (received < length) {
        ssize_t count = recv(socket, text + received, length - received, 0);
        if (count == 0 || (count < 0 && errno == ECONNRESET))
            break;
        if (count < 0)
            FAIL("%s, after receiving: %.*s", strerror(errno), (int)received, text);
        received += (size_t)count;
    }
    text[received] = '\0';
    return text;
}

void raw_expect(const char *file, int line, int socket, const char *request, const char *reply)
{
    raw_send_text(socket, request);
    test_check_text(file, line, raw_receive(socket, strlen(reply)), reply, true);
}
