#include "server/engine/snapshot_gate.h"

#include "server/config/snapshot_settings.h"

bool snapshot_gate_decides(const struct call *call, uint32_t flags)
{
    enum snapshot_condition condition = snapshot_condition;
    if (condition == SNAPSHOT_LOADING && !(flags & CMD_LOADING))
        return call_fail(call, "LOADING Redis is loading the dataset in memory");

    /* PING fails too, so that a health check notices. */
    if (condition == SNAPSHOT_SAVE_FAILED && snapshot_settings.has_save_rules &&
        snapshot_settings.stop_writes_on_bgsave_error &&
        (flags & CMD_WRITE || strcmp(call->command->name, "ping") == 0))
        return call_fail(call, "MISCONF The last snapshot failed, and stop-writes-on-bgsave-error "
                               "refuses writes until one succeeds. The log has the cause.");
    return true;
}
