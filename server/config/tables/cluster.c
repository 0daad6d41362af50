#include <ctype.h>

#include "server/config/cluster_settings.h"
#include "server/config/directive.h"

enum {
    MAX_HOSTNAME_LENGTH = 255
};

struct cluster_settings cluster_settings;

static bool is_alphanumeric_or(struct bytes text, const char *others)
{
    for (size_t i = 0; i < text.length; i++)
        if (!text.data[i] ||
            !(isalnum((unsigned char)text.data[i]) || strchr(others, text.data[i])))
            return false;
    return true;
}

static bool parse_hostname(struct value_parse *parse)
{
    if (parse->input.length > MAX_HOSTNAME_LENGTH)
        return value_refuse(parse, "Hostnames must be less than 256 characters");
    if (!is_alphanumeric_or(parse->input, "-."))
        return value_refuse(parse,
                            "Hostnames may only contain alphanumeric characters, hyphens or dots");
    return value_text.parse(parse);
}

/* People put names here too. A space or a comma would break the line of CLUSTER NODES. */
static bool parse_address(struct value_parse *parse)
{
    return is_alphanumeric_or(parse->input, "-._:%[]")
               ? value_text.parse(parse)
               : value_refuse(parse, "argument must be one address or host name");
}

static const struct value_type hostname = {"a host name", .parse = parse_hostname};
static const struct value_type address = {"an address", .parse = parse_address};

static const char *const endpoint_types[] = {[ENDPOINT_IP] = "ip",
                                             [ENDPOINT_HOSTNAME] = "hostname",
                                             [ENDPOINT_UNKNOWN] = "unknown-endpoint",
                                             NULL};

const struct directive cluster_directives[] = {
    {"cluster-emulation", "no", BOOLEAN, STORED_IN(cluster_settings.is_emulated),
     HELP("Answer cluster clients as one node that owns every slot.")},
    {"cluster-announce-ip", "", CUSTOM(address), READ_BY_NAME,
     HELP("The address that they are given; empty for the one that they reached.")},
    {"cluster-announce-hostname", "", CUSTOM(hostname), READ_BY_NAME,
     HELP("The host name that they are given.")},
    {"cluster-preferred-endpoint-type", "ip", ONE_OF(endpoint_types),
     STORED_IN(cluster_settings.endpoint_type), HELP("Which of the two they should connect to.")},
    {"cluster-announce-port", "0", INTEGER(0, 65535), STORED_IN(cluster_settings.announce_port),
     HELP("The port that they are given; 0 for port.")},
    {"cluster-announce-tls-port", "0", INTEGER(0, 65535),
     STORED_IN(cluster_settings.announce_tls_port),
     HELP("The same for clients that use TLS; 0 for tls-port.")},
    {"cluster-announce-bus-port", "0", INTEGER(0, 65535),
     STORED_IN(cluster_settings.announce_bus_port),
     HELP("The bus port in CLUSTER NODES; 0 for 10000 above the port.")},
    {0},
};
