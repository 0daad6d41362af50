#include <inttypes.h>

#include "server/base/text.h"
#include "server/config/directive.h"
#include "server/config/machine.h"
#include "server/config/settings.h"

enum {
    MAX_THREADS = 256
};

struct network_settings network_settings;

static bool parse_addresses(struct value_parse *parse)
{
    if (text_count_words(parse->input) > MAX_BIND_ADDRESSES)
        return value_refuse(parse, "Too many bind addresses specified.");
    for (struct bytes word; text_next_word(&parse->input, &word);)
        text_append_word(&parse->text, word);
    return true;
}

static const struct value_type addresses = {"up to 16 addresses; a leading - makes one optional",
                                            parse_addresses, .many_words = true};

static void usable_cpus(struct buffer *text)
{
    int64_t cpus = machine_cpus("");
    buffer_printf(text, "%" PRId64, cpus < MAX_THREADS ? cpus : MAX_THREADS);
}

const struct directive network_directives[] = {
    {"bind", "127.0.0.1 -::1", CUSTOM(addresses), READ_BY_NAME, IN_REDIS("* -::*"),
     HELP("The addresses to listen on.")},
    {"port", "6379", INTEGER(0, 65535), STORED_IN(network_settings.port),
     HELP("The TCP port; 0 for none.")},
    {"unixsocket", "", TEXT, STORED_IN(network_settings.unixsocket),
     HELP("The path of a Unix socket to listen on.")},
    {"unixsocketperm", "0", OCTAL(0777), STORED_IN(network_settings.unixsocketperm),
     HELP("The socket's permissions; 0 leaves them to the umask.")},
    {"unixsocketgroup", "", TEXT, STORED_IN(network_settings.unixsocketgroup),
     HELP("The socket's group; empty for the server's own.")},
    {"tcp-backlog", "511", INTEGER(0, INT32_MAX), STORED_IN(network_settings.tcp_backlog),
     HELP("How many connections may wait to be accepted.")},
    {"threads", NULL, INTEGER(1, MAX_THREADS), STORED_IN(network_settings.threads),
     DEFAULT_FROM(usable_cpus), HELP("Worker threads; by default one for each usable CPU.")},
    {"io-uring", "yes", BOOLEAN, STORED_IN(network_settings.io_uring),
     HELP("Batch socket reads and writes through io_uring, where the kernel allows it.")},
    {"timeout", "0", INTEGER(0, INT32_MAX), STORED_IN(network_settings.timeout),
     HELP("Close a client after this many idle seconds; 0 for never.")},
    {"tcp-keepalive", "300", INTEGER(0, INT32_MAX), STORED_IN(network_settings.tcp_keepalive),
     HELP("Probe a silent peer after this many seconds; 0 for never.")},
    {"maxclients", "10000", INTEGER(1, UINT32_MAX), STORED_IN(network_settings.maxclients),
     HELP("The most clients connected at once.")},
    {"proto-max-bulk-len", "512mb", SIZE(1 << 20, MAX_BULK_LENGTH),
     STORED_IN(network_settings.proto_max_bulk_len), HELP("The longest argument or string.")},
    {"client-query-buffer-limit", "1gb", SIZE(1 << 20, INT64_MAX),
     STORED_IN(network_settings.client_query_buffer_limit),
     HELP("The most unprocessed input held for one client.")},
    {"socket-mark-id", "0", INTEGER(0, UINT32_MAX), IMMUTABLE,
     REFUSED("sockets are not marked, so firewall rules that rely on it would not apply")},
    {"bind-source-addr", "", TEXT, READ_BY_NAME,
     HELP("The local address from which to connect to other servers.")},
    {0},
};
