#include "server/clients/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <sys/un.h>

union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
    struct sockaddr_un local;
};

static void format(const union address *address, char text[CLIENT_ADDRESS_SIZE])
{
    char host[INET6_ADDRSTRLEN];
    if (address->any.sa_family == AF_INET &&
        inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof host))
        snprintf(text, CLIENT_ADDRESS_SIZE, "%s:%u", host, ntohs(address->v4.sin_port));
    else if (address->any.sa_family == AF_INET6 &&
             inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof host))
        snprintf(text, CLIENT_ADDRESS_SIZE, "[%s]:%u", host, ntohs(address->v6.sin6_port));
    else if (address->any.sa_family == AF_UNIX)
        snprintf(text, CLIENT_ADDRESS_SIZE, "%.107s:0", address->local.sun_path);
    else
        snprintf(text, CLIENT_ADDRESS_SIZE, "?:0");
}

bool address_is_loopback(const struct sockaddr *any)
{
    const union address *address = (const void *)any;
    if (address->any.sa_family == AF_INET)
        return ntohl(address->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
    return address->any.sa_family == AF_INET6 && IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
}

/* An address that cannot be had, as when the peer has gone already, stays of no family. */
void address_describe(struct client *client)
{
    union address own, peer;
    socklen_t own_size = sizeof own, peer_size = sizeof peer;
    memset(&own, 0, sizeof own);
    memset(&peer, 0, sizeof peer);
    getsockname(client->socket, &own.any, &own_size);
    getpeername(client->socket, &peer.any, &peer_size);

    client->is_unix = own.any.sa_family == AF_UNIX;
    client->is_local = client->is_unix || address_is_loopback(&peer.any);
    format(&own, client->local_address);
    format(client->is_unix ? &own : &peer, client->address);
}

struct bytes address_host(const char *address)
{
    struct bytes host = {address, (size_t)(strrchr(address, ':') - address)};
    if (bytes_drop_prefix(&host, "["))
        host.length--;
    return host;
}
