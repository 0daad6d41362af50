#include "server/net/binding.h"

#include <errno.h>
#include <grp.h>
#include <netdb.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/base/text.h"
#include "server/config/config.h"
#include "server/config/value_type.h"

static _Thread_local char reason[VALUE_REASON_SIZE];

bool socket_set_option(int socket, int level, int name, int value)
{
    return setsockopt(socket, level, name, &value, sizeof value) == 0;
}

/* Returns 0, or an errno. */
static int listen_at(struct binding *binding, const struct sockaddr *address, socklen_t size)
{
    int listener = socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener < 0)
        return errno;
    if (!socket_set_option(listener, SOL_SOCKET, SO_REUSEADDR, 1) ||
        (address->sa_family == AF_INET6 &&
         !socket_set_option(listener, IPPROTO_IPV6, IPV6_V6ONLY, 1)) ||
        bind(listener, address, size) != 0 ||
        listen(listener, (int)network_settings.tcp_backlog) != 0) {
        int cause = errno;
        close(listener);
        return cause;
    }
    binding->sockets[binding->count++] = listener;
    return 0;
}

static const char *open_address(struct binding *binding, const char *address, uint16_t port,
                                const char *purpose)
{
    bool is_optional = address[0] == '-';
    const char *name = address + is_optional;
    const char *host = strcmp(name, "*") == 0 ? "0.0.0.0" : strcmp(name, "::*") == 0 ? "::" : name;
    char service[8];
    snprintf(service, sizeof service, "%u", port);

    struct addrinfo hints = {.ai_family = strchr(host, ':') ? AF_INET6 : AF_INET,
                             .ai_socktype = SOCK_STREAM},
                    *found;
    int status = getaddrinfo(host, service, &hints, &found), cause = EADDRNOTAVAIL;
    if (status == 0) {
        cause = listen_at(binding, found->ai_addr, found->ai_addrlen);
        freeaddrinfo(found);
    }
    if (!cause)
        log_notice("Listening on %s port %s%s.", name, service, purpose);
    if (!cause || (is_optional && (cause == EADDRNOTAVAIL || cause == EAFNOSUPPORT)))
        return NULL;
    snprintf(reason, sizeof reason, "Cannot listen on %s port %s: %s", name, service,
             status ? gai_strerror(status) : strerror(cause));
    return reason;
}

const char *binding_open_port(struct binding *binding, int64_t port, const char *purpose)
{
    struct buffer addresses = {0};
    config_format("bind", &addresses);
    const char *problem = addresses.failed ? strerror(ENOMEM) : NULL;
    for (struct bytes rest = buffer_bytes(&addresses), word;
         port && !problem && text_next_word(&rest, &word);) {
        char *address = memory_duplicate(word);
        problem = open_address(binding, address, (uint16_t)port, purpose);
        memory_free(address);
    }
    buffer_release(&addresses);
    if (problem)
        binding_close(binding);
    return problem;
}

static int listen_at_path(struct binding *binding, const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct stat existing;
    if (strlen(path) >= sizeof address.sun_path)
        return ENAMETOOLONG;
    memcpy(address.sun_path, path, strlen(path));
    if (lstat(path, &existing) == 0 && S_ISSOCK(existing.st_mode))
        unlink(path);

    /* Made with its permissions, so that no one can connect before they apply. */
    mode_t wanted = (mode_t)network_settings.unixsocketperm, usual = umask(~wanted & 0777);
    if (!wanted)
        umask(usual);
    int cause = listen_at(binding, (struct sockaddr *)&address, sizeof address);
    umask(usual);
    return cause;
}

/* Returns NULL, or what went wrong. */
static const char *give_to_group(const char *path, const char *name)
{
    const struct group *group = getgrnam(name);
    if (!group)
        return "there is no such group";
    return lchown(path, (uid_t)-1, group->gr_gid) == 0 ? NULL : strerror(errno);
}

const char *binding_open_unix(struct binding *binding, const char *path)
{
    int cause = listen_at_path(binding, path);
    if (cause) {
        snprintf(reason, sizeof reason, "Cannot listen on %s: %s", path, strerror(cause));
        return reason;
    }
    const char *group = network_settings.unixsocketgroup;
    const char *problem = *group ? give_to_group(path, group) : NULL;
    if (problem) {
        snprintf(reason, sizeof reason, "Cannot give %s to unixsocketgroup %s: %s", path, group,
                 problem);
        unlink(path);
        return reason;
    }
    log_notice("Listening on %s.", path);
    return NULL;
}

void binding_close(struct binding *binding)
{
    while (binding->count > 0)
        close(binding->sockets[--binding->count]);
}
