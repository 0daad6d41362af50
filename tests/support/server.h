/* Servers for a case to test, and connections to them. Any surprise here fails the case. */
#pragma once

#include <string.h>
#include <sys/types.h>

#include "tests/support/test.h"

struct server {
    pid_t process;
    int port;
    char *log_path;
};

/* `flags` are split as a shell would. The server works in the case's folder, with two threads. */
struct server *server_start(const char *flags) __attribute__((returns_nonnull));
struct server *server_start_with_file(const char *path) __attribute__((returns_nonnull));
/* Returns as soon as the log has that text, which may be before the server is ready. */
struct server *server_start_until(const char *flags, const char *sign)
    __attribute__((returns_nonnull));
/* Another build of the server, by its name in the build folder. */
struct server *server_start_program(const char *name, const char *flags)
    __attribute__((returns_nonnull));
/* Has the servers that this case starts from now on compress every string. */
void servers_compress_all(void);
/* Debian's redis-server, to compare with. */
struct server *server_start_redis(const char *flags) __attribute__((returns_nonnull));
/* A later server, named as for test_peer_path(). */
struct server *server_start_peer(const char *peer, const char *flags)
    __attribute__((returns_nonnull));
/* That server's Sentinel, which rewrites the file. */
struct server *server_start_sentinel(const char *peer, const char *path)
    __attribute__((returns_nonnull));
/* Sends SIGTERM and expects a clean exit. Servers still running when a case ends get the same. */
void server_stop(struct server *server);
/* Waits for the server to end by itself, and returns its wait status. */
int server_wait(struct server *server);
/* A loopback port that no other case can be given while this one runs. */
int free_port(void);

/* A hiredis connection. Those still open when a case ends are closed. */
struct link;
struct link *link_open(const struct server *server) __attribute__((returns_nonnull));
struct redisContext *link_context(struct link *link);
void link_close(struct link *link);

/*
 * A command is words with redis-cli's quoting. A reply reads as OK, -ERR text, 42, text, (nil) or
 * [a, [b, c]], and lasts until the link's next reply.
 */
const char *ask(struct link *link, const char *format, ...)
    __attribute__((format(printf, 2, 3), returns_nonnull));
int64_t ask_integer(struct link *link, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* The two halves of ask(), for pipelines and blocking commands. */
void link_send(struct link *link, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Like link_send(), but nothing goes out until the next send or receive. */
void link_queue(struct link *link, const char *format, ...) __attribute__((format(printf, 2, 3)));
const char *link_receive(struct link *link) __attribute__((returns_nonnull));

#define EXPECT(link, command, reply) CHECK_TEXT(ask(link, "%s", command), reply)
#define EXPECT_ERROR(link, command, part) CHECK_CONTAINS(ask_for_error(link, command), part)
/* NULL if the reply is no error. */
const char *ask_for_error(struct link *link, const char *command);

/* A field of INFO, which must be there. */
const char *info_field(struct link *link, const char *name) __attribute__((returns_nonnull));
int64_t info_integer(struct link *link, const char *name);
/* Returns once each worker has taken in every earlier connection and finished its upkeep step. */
void server_await_workers(const struct server *server);

/* Plain sockets, for RESP3 and for malformed input. */
int raw_connect(int port);
void raw_send(int socket, const void *bytes, size_t length);
void raw_send_text(int socket, const char *text);
/* Reads `length` bytes, or up to the end of the stream. */
char *raw_receive(int socket, size_t length) __attribute__((returns_nonnull));

#define RAW_EXPECT(socket, request, reply) raw_expect(__FILE__, __LINE__, socket, request, reply)
void raw_expect(const char *file, int line, int socket, const char *request, const char *reply);
