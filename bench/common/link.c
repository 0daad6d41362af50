#include "bench/common/link.h"

#include <err.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

static const struct link_driver *driver;

static void allow_many_sockets(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        if (setrlimit(RLIMIT_NOFILE, &limit) == 0)
            return;
    }
    warn("cannot raise the limit on open files");
}

const struct link_driver *link_start(const char *name, const struct link_handlers *handlers)
{
    const struct link_driver *best_first[] = {&link_uring_driver, &link_epoll_driver, NULL};
    allow_many_sockets();
    for (size_t i = 0; best_first[i]; i++) {
        driver = best_first[i];
        bool named = strcmp(name, driver->name) == 0;
        if ((named || strcmp(name, "auto") == 0) && driver->start(handlers))
            return driver;
        if (named)
            err(EXIT_FAILURE, "cannot use %s", name);
    }
    errx(EXIT_FAILURE, "cannot use --io %s: the choices are auto, uring and epoll", name);
}

void link_open(struct link *link, int fd)
{
    int on = 1;
    if (setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) < 0 ||
        fcntl(fd, F_SETFL, O_NONBLOCK) < 0)
        err(EXIT_FAILURE, "cannot set up a socket");
    *link = (struct link){.fd = fd};
    driver->add(link);
}

void link_flush(struct link *link)
{
    if (link->output.failed)
        errx(EXIT_FAILURE, "out of memory");
    if (!link->sending.length && link_advance(link, 0).length)
        driver->send(link);
}

void link_release(struct link *link)
{
    close(link->fd);
    buffer_release(&link->output);
    buffer_release(&link->sending);
}

struct bytes link_advance(struct link *link, size_t count)
{
    link->sent += count;
    if (link->sent == link->sending.length) {
        link->sent = link->sending.length = 0;
        if (!link->output.length)
            return bytes_of("");
        struct buffer spare = link->sending;
        link->sending = link->output;
        link->output = spare;
    }
    return (struct bytes){link->sending.data + link->sent, link->sending.length - link->sent};
}
