#include "server/commands/hyperloglog/working_copy.h"

#include "server/engine/changes.h"

bool find_hll(const struct call *call, const struct key *key, enum access access,
              struct item **item, struct bytes *value)
{
    return find_string(call, key, access, item) && read_string(call, *item, value) &&
           (!*item || hll_is_recognized(*value) ||
            call_fail(call, "WRONGTYPE Key is not a valid HyperLogLog string value."));
}

static bool make_writable(const struct call *call, struct working_copy *copy, size_t length)
{
    copy->item = store_resize_string(&copy->key, copy->item, length);
    if (!copy->item)
        call_fail(call, ERROR_OUT_OF_MEMORY);
    return copy->item;
}

bool working_copy_open(const struct call *call, size_t index, enum access access,
                       struct working_copy *copy)
{
    copy->key = call_key(call, index);
    copy->hll = (struct hll){copy->space, 0};
    struct bytes value;
    if (!find_hll(call, &copy->key, access, &copy->item, &value))
        return false;
    if (!copy->item) {
        hll_init(&copy->hll);
        return true;
    }

    copy->hll.length = value.length;
    if (copy->hll.length > sizeof copy->space)
        return call_fail(call, ERROR_CORRUPT_HLL);
    if (!make_writable(call, copy, copy->hll.length))
        return false;
    copy->hll.data = item_writable_value(copy->item);
    if (!hll_is_dense(hll_bytes(&copy->hll)))
        copy->hll.data = memcpy(copy->space, copy->hll.data, copy->hll.length);
    return true;
}

bool working_copy_save(const struct call *call, struct working_copy *copy, bool is_notified)
{
    if (copy->hll.data == copy->space) {
        if (!make_writable(call, copy, copy->hll.length))
            return false;
        memcpy(item_writable_value(copy->item), copy->space, copy->hll.length);
    }
    key_changed(call, &copy->key, is_notified ? NOTIFY_STRING : NOTIFY_NOBODY, "pfadd");
    return true;
}
