#include "server/commands/cluster/node.h"

#include <inttypes.h>

#include "protocol/number.h"
#include "server/base/random.h"
#include "server/base/text.h"
#include "server/clients/address.h"
#include "server/commands/cluster/slots.h"
#include "server/config/cluster_settings.h"
#include "server/config/config.h"
#include "server/config/settings.h"
#include "server/config/tls_settings.h"
#include "server/replication/stream/repl_backlog.h"

enum {
    BUS_PORT_OFFSET = 10000
};

static char node_id[RANDOM_ID_LENGTH + 1], shard_id[RANDOM_ID_LENGTH + 1];

__attribute__((constructor)) static void choose_ids(void)
{
    random_id(node_id);
    random_id(shard_id);
}

/* Where a client is to find this server. It will connect there, whatever it used to ask. */
struct node {
    struct buffer ip, hostname;
    enum endpoint_type endpoint_type;
    int64_t plain_port, tls_port; /* 0 for none */
    int64_t port;                 /* the one of those that suits the client */
};

/* For a client of the Unix socket, which is on this machine and has reached no address. */
static void append_bound_address(struct buffer *ip)
{
    struct buffer addresses = {0};
    config_format("bind", &addresses);
    struct bytes rest = buffer_bytes(&addresses), first;
    if (text_next_word(&rest, &first)) {
        bytes_drop_prefix(&first, "-");
        buffer_append(ip, bytes_is(first, "*") || bytes_is(first, "0.0.0.0") ? bytes_of("127.0.0.1")
                          : bytes_is(first, "::*") || bytes_is(first, "::")  ? bytes_of("::1")
                                                                             : first);
    }
    ip->failed |= addresses.failed;
    buffer_release(&addresses);
}

static int64_t first_nonzero(int64_t first, int64_t second)
{
    return first ? first : second;
}

static void describe(struct call *call, void (*reply_with)(struct call *, const struct node *))
{
    const struct client *client = call->client;
    struct node node = {
        .endpoint_type = (enum endpoint_type)cluster_settings.endpoint_type,
        .plain_port = first_nonzero(cluster_settings.announce_port, network_settings.port),
        .tls_port = first_nonzero(cluster_settings.announce_tls_port, tls_settings.port),
    };
    node.port = client->is_tls ? first_nonzero(node.tls_port, node.plain_port)
                               : first_nonzero(node.plain_port, node.tls_port);
    config_format("cluster-announce-hostname", &node.hostname);
    config_format("cluster-announce-ip", &node.ip);
    if (!node.ip.length && client->is_unix)
        append_bound_address(&node.ip);
    else if (!node.ip.length)
        buffer_append(&node.ip, address_host(client->local_address));

    if (node.ip.failed || node.hostname.failed)
        call_fail(call, ERROR_OUT_OF_MEMORY);
    else
        reply_with(call, &node);
    buffer_release(&node.ip);
    buffer_release(&node.hostname);
}

static struct bytes endpoint_of(const struct node *node)
{
    if (node->endpoint_type == ENDPOINT_HOSTNAME)
        return node->hostname.length ? buffer_bytes(&node->hostname) : bytes_of("?");
    return node->endpoint_type == ENDPOINT_IP ? buffer_bytes(&node->ip) : bytes_of("");
}

static void reply_with_slots(struct call *call, const struct node *node)
{
    struct reply *reply = call->reply;
    reply_array(reply, 1);
    reply_array(reply, 3);
    reply_integer(reply, 0);
    reply_integer(reply, SLOT_COUNT - 1);

    reply_array(reply, 4);
    if (node->endpoint_type == ENDPOINT_UNKNOWN)
        reply_null(reply);
    else
        reply_bulk(reply, endpoint_of(node));
    reply_integer(reply, node->port);
    reply_text(reply, node_id);

    bool adds_ip = node->endpoint_type != ENDPOINT_IP;
    bool adds_hostname = node->endpoint_type != ENDPOINT_HOSTNAME && node->hostname.length;
    reply_map(reply, (size_t)adds_ip + adds_hostname);
    if (adds_ip)
        reply_named_bulk(reply, "ip", buffer_bytes(&node->ip));
    if (adds_hostname)
        reply_named_bulk(reply, "hostname", buffer_bytes(&node->hostname));
}

static void reply_with_shards(struct call *call, const struct node *node)
{
    struct reply *reply = call->reply;
    reply_array(reply, 1);
    reply_map(reply, 2);
    reply_text(reply, "slots");
    reply_array(reply, 2);
    reply_integer(reply, 0);
    reply_integer(reply, SLOT_COUNT - 1);

    reply_text(reply, "nodes");
    reply_array(reply, 1);
    reply_map(reply, 6u + !!node->plain_port + !!node->tls_port + !!node->hostname.length);
    reply_named_text(reply, "id", node_id);
    if (node->plain_port)
        reply_named_integer(reply, "port", node->plain_port);
    if (node->tls_port)
        reply_named_integer(reply, "tls-port", node->tls_port);
    reply_named_bulk(reply, "ip", buffer_bytes(&node->ip));
    reply_named_bulk(reply, "endpoint", endpoint_of(node));
    if (node->hostname.length)
        reply_named_bulk(reply, "hostname", buffer_bytes(&node->hostname));
    reply_named_text(reply, "role", "master");
    reply_named_integer(reply, "replication-offset", replication_offset());
    reply_named_text(reply, "health", "online");
}

static void reply_with_nodes(struct call *call, const struct node *node)
{
    int64_t usual_bus_port = node->port + BUS_PORT_OFFSET;
    int64_t bus_port = first_nonzero(cluster_settings.announce_bus_port,
                                     usual_bus_port <= UINT16_MAX ? usual_bus_port : 0);
    struct buffer text = {0};
    buffer_printf(&text, "%s %.*s:%" PRId64 "@%" PRId64, node_id,
                  BYTES_PRINTF(buffer_bytes(&node->ip)), node->port, bus_port);
    if (node->hostname.length)
        buffer_printf(&text, ",%.*s", BYTES_PRINTF(buffer_bytes(&node->hostname)));
    buffer_printf(&text, " myself,master - 0 0 0 connected 0-%d\n", SLOT_COUNT - 1);
    call_reply_report(call, &text);
}

void cluster_slots(struct call *call)
{
    describe(call, reply_with_slots);
}

void cluster_shards(struct call *call)
{
    describe(call, reply_with_shards);
}

void cluster_nodes(struct call *call)
{
    describe(call, reply_with_nodes);
}

void cluster_info(struct call *call)
{
    struct buffer text = {0};
    buffer_printf(&text,
                  "cluster_state:ok\r\n"
                  "cluster_slots_assigned:%d\r\n"
                  "cluster_slots_ok:%d\r\n"
                  "cluster_slots_pfail:0\r\n"
                  "cluster_slots_fail:0\r\n"
                  "cluster_known_nodes:1\r\n"
                  "cluster_size:1\r\n"
                  "cluster_current_epoch:0\r\n"
                  "cluster_my_epoch:0\r\n"
                  "cluster_stats_messages_sent:0\r\n"
                  "cluster_stats_messages_received:0\r\n"
                  "total_cluster_links_buffer_limit_exceeded:0\r\n",
                  SLOT_COUNT, SLOT_COUNT);
    call_reply_report(call, &text);
}

void cluster_myid(struct call *call)
{
    reply_text(call->reply, node_id);
}

void cluster_myshardid(struct call *call)
{
    reply_text(call->reply, shard_id);
}

void cluster_links(struct call *call)
{
    reply_array(call->reply, 0);
}

static bool arg_is_this_node(const struct call *call, size_t index)
{
    if (bytes_equal(call->argv[index], bytes_of(node_id)))
        return true;
    reply_error(call->reply, "ERR Unknown node %.*s",
                BYTES_PRINTF(bytes_truncate(call->argv[index], MAX_QUOTED_LENGTH)));
    return false;
}

/* A server that follows this one is no node of its cluster. */
void cluster_replicas(struct call *call)
{
    if (arg_is_this_node(call, 2))
        reply_array(call->reply, 0);
}

void cluster_count_failure_reports(struct call *call)
{
    if (arg_is_this_node(call, 2))
        reply_integer(call->reply, 0);
}
