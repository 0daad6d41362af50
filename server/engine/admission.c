#include "server/engine/admission.h"

#include "server/clients/tracking.h"
#include "server/config/access_settings.h"
#include "server/engine/guard.h"
#include "server/engine/locking.h"
#include "server/engine/replication_gate.h"
#include "server/engine/snapshot_gate.h"
#include "server/store/budget.h"
#include "server/store/compressor.h"
#include "server/store/database.h"
#include "server/store/eviction.h"
#include "server/store/stripes.h"

/* About a millisecond's worth. */
enum {
    MOST_TRACKING_DROPS = 2048
};

static bool fail_unknown_command(const struct call *call)
{
    if (guard_drops_http(call))
        return call_fail(call, "ERR This port does not speak HTTP");
    struct buffer quoted = {0};
    for (size_t i = 1; i < call->argc && quoted.length < MAX_QUOTED_LENGTH; i++)
        buffer_printf(
            &quoted, "'%.*s' ",
            BYTES_PRINTF(bytes_truncate(call->argv[i], MAX_QUOTED_LENGTH - quoted.length)));
    reply_error(call->reply, "ERR unknown command '%.*s', with args beginning with: %.*s",
                BYTES_PRINTF(bytes_truncate(call->argv[0], MAX_QUOTED_LENGTH)),
                BYTES_PRINTF(buffer_bytes(&quoted)));
    buffer_release(&quoted);
    return false;
}

static bool is_well_formed(struct call *call)
{
    if (UNLIKELY(!call->command))
        return fail_unknown_command(call);
    if (UNLIKELY(call->command->first_subcommand && call->argc > 1)) {
        call_fail_subcommand(call);
        call->command = NULL;
        return false;
    }
    return command_accepts(call->command, call->argc) || call_fail_arity(call);
}

struct key_search {
    const struct call *call;
    bool would_add;
};

static void check_presence(void *context, size_t index, unsigned flags)
{
    struct key_search *search = context;
    struct key key = call_key(search->call, index);
    search->would_add |= !(flags & KEY_RO) && !database_contains(&key);
}

bool admission_make_room(void)
{
    if (!eviction_can_keep_up())
        compressor_make_room_for_a_write();
    for (int drops = 0; !eviction_can_keep_up(); drops++)
        if (drops == MOST_TRACKING_DROPS || !tracking_give_way())
            return false;
    return true;
}

static bool would_add_a_key(const struct call *call)
{
    struct key_search search = {call, false};
    command_each_key(call->command, call->argc, call->argv, check_presence, &search);
    return search.would_add;
}

bool admission_has_room_for(const struct call *call)
{
    if ((LIKELY(eviction_can_keep_up()) || admission_make_room()) &&
        (LIKELY(eviction_can_admit_a_key()) || !would_add_a_key(call)))
        return true;
    eviction_explain_refusal();
    return false;
}

static bool is_admitted(const struct call *call)
{
    const struct client *client = call->client;
    uint32_t flags = call->command->flags;
    if (UNLIKELY(flags & CMD_PROTECTED) &&
        !gate_admits(access_settings.enable_debug_command, client->is_local))
        return call_fail(
            call, "ERR DEBUG command not allowed. Set enable-debug-command to yes, or to local "
                  "for clients on this machine, and restart the server.");
    if (UNLIKELY(guard_needs_login(client)) && !(flags & CMD_NO_AUTH))
        return call_fail(call, "NOAUTH Authentication required.");
    if (!guard_admits(call))
        return false;
    if (UNLIKELY(stripes_are_stuck()) && !(flags & CMD_ALLOW_BUSY))
        return call_fail(call, locking_busy_error);
    if (flags & CMD_DENYOOM && !(budget_could_hold(call->length) && admission_has_room_for(call)))
        return call_fail(call, ERROR_OUT_OF_MEMORY);
    return replication_gate_admits(call, flags) && snapshot_gate_admits(call, flags);
}

bool admission_accepts(struct call *call)
{
    bool passes = is_well_formed(call);
    RELAXED_STORE(call->client->last_command, call->command);
    return passes && is_admitted(call);
}
