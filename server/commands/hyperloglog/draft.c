#include "server/commands/hyperloglog/draft.h"

#include "server/commands/core/changes.h"

bool find_hll(const struct call *call, const struct key *key, enum access access,
              struct item **item)
{
    return find_string(call, key, access, item) &&
           (!*item || hll_is_recognized(item_value(*item)) ||
            call_fail(call, "WRONGTYPE Key is not a valid HyperLogLog string value."));
}

static bool make_writable(const struct call *call, struct draft *draft, size_t length)
{
    draft->item = store_resize_string(&draft->key, draft->item, length);
    if (!draft->item)
        call_fail(call, ERROR_OUT_OF_MEMORY);
    return draft->item;
}

bool draft_open(const struct call *call, size_t index, enum access access, struct draft *draft)
{
    draft->key = call_key(call, index);
    draft->hll = (struct hll){draft->space, 0};
    if (!find_hll(call, &draft->key, access, &draft->item))
        return false;
    if (!draft->item) {
        hll_init(&draft->hll);
        return true;
    }

    draft->hll.length = item_value(draft->item).length;
    if (draft->hll.length > sizeof draft->space)
        return call_fail(call, ERROR_CORRUPT_HLL);
    if (!make_writable(call, draft, draft->hll.length))
        return false;
    if (hll_is_dense(item_value(draft->item)))
        draft->hll.data = item_writable_value(draft->item);
    else
        memcpy(draft->space, item_value(draft->item).data, draft->hll.length);
    return true;
}

bool draft_save(const struct call *call, struct draft *draft, bool is_notified)
{
    if (draft->hll.data == draft->space) {
        if (!make_writable(call, draft, draft->hll.length))
            return false;
        memcpy(item_writable_value(draft->item), draft->space, draft->hll.length);
    }
    key_changed(call, &draft->key, is_notified ? NOTIFY_STRING : NOTIFY_NOBODY, "pfadd");
    return true;
}
