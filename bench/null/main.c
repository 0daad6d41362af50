/* lazycache-null: answers GET, SET and PING with no store, to show what the machine allows. */
#include <err.h>
#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "bench/common/flags.h"
#include "bench/common/framer.h"
#include "bench/common/link.h"
#include "server/base/memory.h"

struct client {
    struct link link;
    size_t arguments_left;
    enum {
        EXPECT_REQUEST,
        EXPECT_NAME_LENGTH,
        EXPECT_NAME,
        EXPECT_ARGUMENT,
        EXPECT_NOTHING
    } expect;
    struct bytes reply; /* Sent when the request ends. */
    struct framer framer;
};

static struct buffer value_reply;

/* Each name is a line, and is compared in upper case only. */
static struct bytes reply_to(struct bytes name)
{
    if (bytes_equal(name, bytes_of("GET\r\n")))
        return buffer_bytes(&value_reply);
    if (bytes_equal(name, bytes_of("SET\r\n")))
        return bytes_of("+OK\r\n");
    if (bytes_equal(name, bytes_of("PING\r\n")))
        return bytes_of("+PONG\r\n");
    return bytes_of("-ERR unknown command: there are only GET, SET and PING\r\n");
}

static bool read_line(struct client *client, struct bytes line)
{
    size_t count = 0;
    switch (client->expect) {
    case EXPECT_REQUEST:
        client->expect = EXPECT_NAME_LENGTH;
        return line.data[0] == '*' && framer_parse_count(line, 1, &client->arguments_left) &&
               client->arguments_left;
    case EXPECT_NAME_LENGTH:
        client->expect = EXPECT_NAME;
        return line.data[0] == '$';
    case EXPECT_NAME:
        client->expect = EXPECT_ARGUMENT;
        client->reply = reply_to(line);
        break;
    default:
        if (line.data[0] != '$' || !framer_parse_count(line, 1, &count))
            return false;
        client->framer.body = count + 2;
    }
    client->arguments_left--;
    return true;
}

static void on_received(struct link *link, struct bytes input)
{
    struct client *client = CONTAINER_OF(link, struct client, link);
    struct bytes line;
    while (client->expect != EXPECT_NOTHING && framer_skip_body(&client->framer, &input)) {
        if (client->expect == EXPECT_ARGUMENT && !client->arguments_left) {
            buffer_append(&link->output, client->reply);
            client->expect = EXPECT_REQUEST;
        }
        if (!framer_next_line(&client->framer, &input, &line))
            break;
        if (!read_line(client, line)) {
            buffer_append(&link->output, bytes_of("-ERR Protocol error\r\n"));
            client->expect = EXPECT_NOTHING;
            /* The driver then sees the input end, and closes the link. */
            shutdown(link->fd, SHUT_RD);
        }
    }
    link_flush(link);
}

static void on_closed(struct link *link, int error)
{
    (void)error;
    link_release(link);
    memory_free(CONTAINER_OF(link, struct client, link));
}

static void on_acceptable(int listener)
{
    for (int fd; (fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC)) >= 0;) {
        struct client *client = memory_zeroed(1, sizeof *client);
        link_open(&client->link, fd);
    }
    if (errno != EAGAIN && errno != ECONNABORTED)
        err(EXIT_FAILURE, "cannot accept a connection");
}

static int listen_on_loopback(uint16_t port)
{
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int on = 1, fd = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) < 0 ||
        bind(fd, (struct sockaddr *)&address, sizeof address) < 0 || listen(fd, SOMAXCONN) < 0)
        err(EXIT_FAILURE, "cannot listen on port %u", port);
    return fd;
}

static void render_value(size_t size)
{
    buffer_printf(&value_reply, "$%zu\r\n%*s\r\n", size, (int)size, "");
    if (value_reply.failed)
        errx(EXIT_FAILURE, "out of memory");
}

int main(int argc, char **argv)
{
    uint64_t port = 0, value_size = 0;
    const char *io = NULL;
    const struct flag flags[] = {
        {"--port", "6379", "on 127.0.0.1", .count = &port, .least = 1, .most = 65535},
        {"--value-size", "100", "bytes that GET returns", .count = &value_size, .most = 512 << 20},
        {"--io", "auto", "uring, epoll, or auto for the best one allowed", .text = &io},
    };
    flags_parse("Answers GET, SET and PING and stores nothing, to show the machine's limit.", flags,
                COUNT_OF(flags), argv + (argc > 0));
    render_value(value_size);

    static const struct link_handlers handlers = {on_received, on_closed, on_acceptable};
    const struct link_driver *driver = link_start(io, &handlers);
    driver->listen(listen_on_loopback((uint16_t)port));
    for (;;)
        driver->turn(60 * 1000);
}
