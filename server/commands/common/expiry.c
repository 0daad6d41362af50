#include "server/commands/common/expiry.h"

#include "server/base/clock.h"
#include "server/engine/changes.h"

bool arg_expiry(const struct call *call, size_t index, enum expiry_form form, bool must_be_positive,
                int64_t *expires_at)
{
    int64_t given;
    if (!arg_integer(call, index, &given))
        return false;
    int64_t unit = form == EXPIRY_SECONDS || form == EXPIRY_UNIX_SECONDS ? 1000 : 1;
    int64_t origin = form == EXPIRY_SECONDS || form == EXPIRY_MILLISECONDS ? clock_now() : 0;
    if ((given > 0 || !must_be_positive) && !__builtin_mul_overflow(given, unit, expires_at) &&
        !__builtin_add_overflow(*expires_at, origin, expires_at))
        return true;
    reply_error(call->reply, "ERR invalid expire time in '%s' command", call->command->name);
    return false;
}

void key_expire_at(const struct call *call, const struct key *key, struct item *item,
                   int64_t expires_at)
{
    if (expires_at <= clock_expiry_now()) {
        key_delete_as_del(call, key, item);
        return;
    }
    store_set_expiry(key, item, expires_at);
    key_changed(call, key, NOTIFY_GENERIC, "expire");
    PROPAGATE("PEXPIREAT", key, NUMBER_WORD(expires_at));
}

bool key_persist(const struct call *call, const struct key *key, struct item *item)
{
    if (item_expiry(item) == NEVER_EXPIRES)
        return false;
    store_set_expiry(key, item, NEVER_EXPIRES);
    key_changed(call, key, NOTIFY_GENERIC, "persist");
    PROPAGATE_IN((int)key->db, bytes_of("PERSIST"), key->name);
    return true;
}
