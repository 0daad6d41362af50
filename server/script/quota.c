#include "server/script/quota.h"

#include <stdatomic.h>

#include "server/base/macros.h"
#include "server/config/client_settings.h"

static _Atomic size_t used[QUOTA_COUNT];

size_t quota_limit(enum quota quota)
{
    size_t whole = (size_t)RELAXED_LOAD(client_settings.script_memory_limit);
    return quota == QUOTA_LOADED ? whole / 2 : whole / 4;
}

size_t quota_used(enum quota quota)
{
    return RELAXED_LOAD(used[quota]);
}

bool quota_has_room(enum quota quota, size_t bytes)
{
    return quota_used(quota) + bytes <= quota_limit(quota);
}

void quota_charge(enum quota quota, size_t bytes)
{
    RELAXED_ADD(used[quota], bytes);
}

void quota_refund(enum quota quota, size_t bytes)
{
    RELAXED_ADD(used[quota], -bytes);
}
