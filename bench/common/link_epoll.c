/* The driver that works everywhere: one system call for each read and each write. */
#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include "bench/common/link.h"
#include "server/base/macros.h"

static const struct link_handlers *handlers;
static int poller, listening_socket;

static bool start(const struct link_handlers *given)
{
    handlers = given;
    poller = epoll_create1(EPOLL_CLOEXEC);
    return poller >= 0;
}

static void watch(int operation, int fd, uint32_t events, struct link *link)
{
    if (epoll_ctl(poller, operation, fd, &(struct epoll_event){events, {.ptr = link}}) < 0)
        err(EXIT_FAILURE, "epoll_ctl");
}

static void watch_listener(int listener)
{
    listening_socket = listener;
    watch(EPOLL_CTL_ADD, listener, EPOLLIN, NULL);
}

static void add(struct link *link)
{
    watch(EPOLL_CTL_ADD, link->fd, EPOLLIN, link);
}

/* A broken connection counts as blocked: the next read reports it. */
static void send_all(struct link *link)
{
    struct bytes rest = link_advance(link, 0);
    for (ssize_t count; rest.length; rest = link_advance(link, (size_t)count)) {
        count = send(link->fd, rest.data, rest.length, MSG_NOSIGNAL);
        if (count < 0)
            break;
    }
    if (link->blocked != (rest.length > 0)) {
        link->blocked = !link->blocked;
        watch(EPOLL_CTL_MOD, link->fd, link->blocked ? EPOLLIN | EPOLLOUT : EPOLLIN, link);
    }
}

static void receive(struct link *link)
{
    static char input[256 * 1024];
    ssize_t count = recv(link->fd, input, sizeof input, 0);
    if (count > 0)
        handlers->received(link, (struct bytes){input, (size_t)count});
    else if (count == 0 || errno != EAGAIN)
        handlers->closed(link, count ? errno : 0);
}

static void turn(int milliseconds)
{
    struct epoll_event events[256];
    int count = epoll_wait(poller, events, COUNT_OF(events), milliseconds);
    if (count < 0 && errno != EINTR)
        err(EXIT_FAILURE, "epoll_wait");

    for (int i = 0; i < count; i++) {
        struct link *link = events[i].data.ptr;
        if (!link) {
            handlers->acceptable(listening_socket);
            continue;
        }
        if (events[i].events & EPOLLOUT)
            send_all(link);
        if (events[i].events != EPOLLOUT)
            receive(link);
    }
}

const struct link_driver link_epoll_driver = {"epoll", start, watch_listener, add, send_all, turn};
