#include "server/commands/admin/populate.h"

#include "protocol/number.h"
#include "server/base/memory.h"
#include "server/clients/client.h"
#include "server/config/settings.h"
#include "server/engine/changes.h"
#include "server/store/budget.h"
#include "server/store/eviction.h"
#include "server/store/headroom.h"
#include "server/store/txn.h"

#define ERROR_NEGATIVE "ERR value is out of range, must be positive"
#define VALUE_PREFIX "value:"

struct population {
    size_t count;
    size_t value_size; /* to cut or pad each value to; 0 for neither */
    size_t prefix_length;
    char *name, *value; /* each has its prefix, and then room for a number */
    size_t added_bytes;
};

/* Nothing is evicted until the command ends, so it may add no more than the store could hold. */
static bool add_key(const struct call *call, struct population *population, int64_t number)
{
    size_t name_length = population->prefix_length, value_length = strlen(VALUE_PREFIX);
    name_length += number_format_integer(number, population->name + name_length).length;
    value_length += number_format_integer(number, population->value + value_length).length;
    if (population->value_size)
        value_length = population->value_size;

    struct key key =
        key_of(RELAXED_LOAD(call->client->db), (struct bytes){population->name, name_length});
    if (store_find(&key, ACCESS_PEEK))
        return true;
    size_t size = item_size_for(name_length, value_length);
    if (!budget_could_hold(population->added_bytes += size) || !headroom_covers(0, size) ||
        !store_set_string(&key, NULL, (struct bytes){population->value, value_length},
                          NEVER_EXPIRES))
        return false;
    key_changed(call, &key, NOTIFY_NOBODY, NULL);
    return true;
}

static bool populate(const struct call *call, struct population *population, struct bytes prefix)
{
    size_t value_room = sizeof VALUE_PREFIX + INTEGER_TEXT_SIZE + population->value_size;
    population->prefix_length = prefix.length + 1;
    population->name = memory_try_alloc(population->prefix_length + INTEGER_TEXT_SIZE);
    population->value = memory_try_alloc(value_room);
    if (!population->name || !population->value || !eviction_can_keep_up())
        return false;
    *(char *)mempcpy(population->name, prefix.data, prefix.length) = ':';
    strncpy(population->value, VALUE_PREFIX, value_room);

    for (size_t number = 0; number < population->count; number++) {
        txn_end_step();
        if (!add_key(call, population, (int64_t)number))
            return false;
    }
    return true;
}

void populate_action(struct call *call)
{
    struct population population = {0};
    if (!arg_size(call, 2, 0, ERROR_NEGATIVE, &population.count) ||
        (call->argc > 4 && !arg_size(call, 4, 0, ERROR_NEGATIVE, &population.value_size)))
        return;

    if (population.value_size > (size_t)network_settings.proto_max_bulk_len)
        call_fail(call, "ERR string exceeds maximum allowed size (proto-max-bulk-len)");
    else if (populate(call, &population, call->argc > 3 ? call->argv[3] : bytes_of("key")))
        reply_ok(call->reply);
    else
        call_fail(call, ERROR_OUT_OF_MEMORY);
    memory_free(population.name);
    memory_free(population.value);
}
