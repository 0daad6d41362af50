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
#include "server/config/paths.h"
#include "server/config/value_type.h"

static _Thread_local char reason[VALUE_REASON_SIZE];

bool socket_set_option(int socket, int level, int name, int value)
{
    return setsockopt(socket, level, name, &value, sizeof value) == 0;
}

static bool occupy(const struct binding *binding, int socket, const struct sockaddr *address,
                   socklen_t size)
{
    if (bind(socket, address, size) != 0)
        return binding->is_rehearsal && errno == EADDRINUSE;
    return binding->is_rehearsal || listen(socket, (int)network_settings.tcp_backlog) == 0;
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
        !occupy(binding, listener, address, size)) {
        int cause = errno;
        close(listener);
        return cause;
    }
    binding->sockets[binding->count++] = listener;
    return 0;
}

union host {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* Whether they are the same, or one stands for every address of its family. */
static bool overlap(const union host *a, const union host *b)
{
    if (a->any.sa_family != b->any.sa_family)
        return false;
    if (a->any.sa_family == AF_INET) {
        in_addr_t x = a->v4.sin_addr.s_addr, y = b->v4.sin_addr.s_addr;
        return x == y || x == INADDR_ANY || y == INADDR_ANY;
    }
    const struct in6_addr *x = &a->v6.sin6_addr, *y = &b->v6.sin6_addr;
    return (IN6_ARE_ADDR_EQUAL(x, y) && a->v6.sin6_scope_id == b->v6.sin6_scope_id) ||
           IN6_IS_ADDR_UNSPECIFIED(x) || IN6_IS_ADDR_UNSPECIFIED(y);
}

/* `hosts` has the address of each socket. Returns whether the last is in the way of another. */
static bool last_overlaps(const union host *hosts, size_t count)
{
    for (size_t i = 0; i + 1 < count; i++)
        if (overlap(&hosts[i], &hosts[count - 1]))
            return true;
    return false;
}

static const char *open_address(struct binding *binding, union host *hosts, const char *address,
                                uint16_t port, const char *purpose)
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
        memcpy(&hosts[binding->count], found->ai_addr, found->ai_addrlen);
        cause = listen_at(binding, found->ai_addr, found->ai_addrlen);
        freeaddrinfo(found);
    }
    /* Sockets that do not listen are not in each other's way, so the kernel cannot tell. */
    if (!cause && binding->is_rehearsal && last_overlaps(hosts, binding->count)) {
        snprintf(reason, sizeof reason,
                 "Cannot listen on %s port %s: it overlaps an earlier address of bind", name,
                 service);
        return reason;
    }
    if (!cause && !binding->is_rehearsal)
        log_notice("Listening on %s port %s%s.", name, service, purpose);
    if (!cause || (is_optional && (cause == EADDRNOTAVAIL || cause == EAFNOSUPPORT)))
        return NULL;
    snprintf(reason, sizeof reason, "Cannot listen on %s port %s: %s", name, service,
             status ? gai_strerror(status) : strerror(cause));
    return reason;
}

const char *binding_open_port(struct binding *binding, int64_t port, const char *purpose)
{
    union host hosts[MAX_BIND_ADDRESSES];
    struct buffer addresses = {0};
    config_format("bind", &addresses);
    const char *problem = addresses.failed ? strerror(ENOMEM) : NULL;
    for (struct bytes rest = buffer_bytes(&addresses), word;
         port && !problem && text_next_word(&rest, &word);) {
        char *address = memory_duplicate(word);
        problem = open_address(binding, hosts, address, (uint16_t)port, purpose);
        memory_free(address);
    }
    buffer_release(&addresses);
    if (problem)
        binding_close(binding);
    return problem;
}

static int rehearse_at_path(const char *path)
{
    int cause = path_probe_creation(path);
    if (cause != ENOENT || !path_is_runtime(path))
        return cause;
    log_warning("The folder of unixsocket %s is missing. It must be there at the start.", path);
    return 0;
}

static int listen_at_path(struct binding *binding, const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct stat existing;
    if (strlen(path) >= sizeof address.sun_path)
        return ENAMETOOLONG;
    memcpy(address.sun_path, path, strlen(path));
    bool exists = lstat(path, &existing) == 0;
    if (exists && !S_ISSOCK(existing.st_mode))
        return EEXIST;
    if (binding->is_rehearsal)
        return rehearse_at_path(path);
    if (exists)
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
static const char *give_to_group(const struct binding *binding, const char *path, const char *name)
{
    const struct group *group = getgrnam(name);
    if (!group)
        return "there is no such group";
    if (binding->is_rehearsal)
        return geteuid() == 0 || getegid() == group->gr_gid || group_member(group->gr_gid)
                   ? NULL
                   : "this user is not in it";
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
    const char *problem = *group ? give_to_group(binding, path, group) : NULL;
    if (problem) {
        snprintf(reason, sizeof reason, "Cannot give %s to unixsocketgroup %s: %s", path, group,
                 problem);
        if (!binding->is_rehearsal)
            unlink(path);
        return reason;
    }
    if (!binding->is_rehearsal)
        log_notice("Listening on %s.", path);
    return NULL;
}

void binding_close(struct binding *binding)
{
    while (binding->count > 0)
        close(binding->sockets[--binding->count]);
}
