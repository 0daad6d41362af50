#include "server/config/cluster_settings.h"
#include "server/config/directive.h"

struct cluster_settings cluster_settings;

static const char *const endpoint_types[] = {[ENDPOINT_IP] = "ip",
                                             [ENDPOINT_HOSTNAME] = "hostname",
                                             [ENDPOINT_UNKNOWN] = "unknown-endpoint",
                                             NULL};

const struct directive cluster_directives[] = {
    {"cluster-emulation", "no", BOOLEAN, STORED_IN(cluster_settings.is_emulated),
     HELP("Answer cluster clients as one node that owns every slot.")},
    {"cluster-announce-ip", "", TEXT, READ_BY_NAME,
     HELP("The address that they are given; empty for the one that they reached.")},
    {"cluster-announce-hostname", "", TEXT, READ_BY_NAME,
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
