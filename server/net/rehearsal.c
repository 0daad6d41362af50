#include "server/net/rehearsal.h"

#include <inttypes.h>

#include "server/base/macros.h"
#include "server/config/config.h"
#include "server/config/monitoring_settings.h"
#include "server/config/tls_settings.h"
#include "server/net/binding.h"

struct port {
    const char *name;
    int64_t number;
    bool is_for_clients;
};

bool rehearse_ports(struct buffer *errors)
{
    const struct port ports[] = {{"port", network_settings.port, true},
                                 {"tls-port", tls_settings.port, true},
                                 {"metrics-port", monitoring_settings.metrics_port, false}};
    size_t length_before = errors->length;
    bool has_door = *network_settings.unixsocket;
    for (const struct port *port = ports; port < ports + COUNT_OF(ports); port++) {
        struct binding binding = {.is_rehearsal = true};
        const char *problem = binding_open_port(&binding, port->number, "");
        if (problem)
            config_add_error(errors, "%s", problem);
        for (const struct port *other = ports; binding.count && other < port; other++)
            if (other->number == port->number)
                config_add_error(errors, "%s and %s are both %" PRId64 "; each needs its own",
                                 other->name, port->name, port->number);
        has_door |= port->is_for_clients && (binding.count || problem);
        binding_close(&binding);
    }
    if (!has_door)
        config_add_error(errors, NOWHERE_TO_LISTEN);
    return errors->length == length_before;
}

bool rehearse_unix_socket(struct buffer *errors)
{
    const char *path = network_settings.unixsocket;
    const char *problem =
        *path ? binding_open_unix(&(struct binding){.is_rehearsal = true}, path) : NULL;
    if (problem)
        config_add_error(errors, "%s", problem);
    return !problem;
}
