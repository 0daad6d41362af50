#include "server/engine/replication_gate.h"

#include "server/clients/client.h"
#include "server/config/replication_settings.h"
#include "server/script/flags.h"

#define MASTER_DOWN "MASTERDOWN Link with MASTER is down"
#define ERROR_STALE MASTER_DOWN " and replica-serve-stale-data is set to 'no'."

static bool is_read_only(void)
{
    return replication_is(REPLICATION_IS_REPLICA) &&
           RELAXED_LOAD(replication_settings.is_read_only);
}

static bool is_stale(void)
{
    return replication_is(REPLICATION_IS_REPLICA) && !replication_is(REPLICATION_LINK_IS_UP) &&
           !RELAXED_LOAD(replication_settings.serves_stale_data);
}

static bool lacks_replicas(void)
{
    return replication_is(REPLICATION_LACKS_REPLICAS) && !replication_is(REPLICATION_IS_REPLICA);
}

bool replication_gate_decides(const struct call *call, uint32_t flags)
{
    if (client_is(call->client, CLIENT_IS_PRIMARY))
        return true;
    if (flags & CMD_WRITE && lacks_replicas())
        return call_fail(call, "NOREPLICAS Not enough good replicas to write.");
    if (flags & CMD_WRITE && is_read_only())
        return call_fail(call, "READONLY You can't write against a read only replica.");
    return flags & CMD_STALE || !is_stale() || call_fail(call, ERROR_STALE);
}

bool replication_gate_admits_script(const struct call *call, unsigned script_flags)
{
    if (script_flags & SCRIPT_UNDECLARED)
        return !is_stale() || call_fail(call, ERROR_STALE);
    if (is_stale() && !(script_flags & SCRIPT_ALLOW_STALE))
        return call_fail(call, MASTER_DOWN ", replica-serve-stale-data is set to 'no' and "
                                           "'allow-stale' flag is not set on the script.");
    if (script_flags & SCRIPT_NO_WRITES)
        return true;
    if (is_read_only())
        return call_fail(call, "READONLY Can not run script with write flag on readonly replica");
    return replication_gate_admits(call, CMD_WRITE | CMD_STALE);
}

/* A script that has begun to write must be able to finish. */
bool replication_gate_admits_from_script(const struct call *call, bool has_written)
{
    uint32_t flags = call->command->flags;
    if (is_stale() && !(flags & CMD_STALE))
        return call_fail(call, "ERR Can not execute the command on a stale replica");
    return has_written || replication_gate_admits(call, flags);
}
