#include "bench/load/dial.h"

#include <err.h>
#include <errno.h>
#include <netdb.h>
#include <stdlib.h>
#include <sys/time.h>
#include <unistd.h>

#include "protocol/number.h"

static int connect_to(const struct addrinfo *address, double timeout)
{
    int64_t microseconds = (int64_t)(timeout * 1e6);
    struct timeval limit = {microseconds / 1000000, microseconds % 1000000};
    int fd = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    if (setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit) == 0 &&
        setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit) == 0 &&
        connect(fd, address->ai_addr, address->ai_addrlen) == 0)
        return fd;

    int error = errno == EINPROGRESS ? ETIMEDOUT : errno;
    close(fd);
    errno = error;
    return -1;
}

int dial(const struct options *options)
{
    char port[INTEGER_TEXT_SIZE] = {0};
    number_format_integer((int64_t)options->port, port);
    struct addrinfo *addresses;
    int error = getaddrinfo(options->host, port, &(struct addrinfo){.ai_socktype = SOCK_STREAM},
                            &addresses);
    if (error)
        errx(EXIT_FAILURE, "cannot resolve %s: %s", options->host, gai_strerror(error));

    int fd = -1;
    for (const struct addrinfo *address = addresses; address && fd < 0; address = address->ai_next)
        fd = connect_to(address, options->timeout);
    if (fd < 0)
        err(EXIT_FAILURE, "cannot connect to %s port %s", options->host, port);
    freeaddrinfo(addresses);
    return fd;
}
