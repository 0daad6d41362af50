/* Estimating how many different elements there are. */
#include "server/commands/hyperloglog/working_copy.h"
#include "server/config/settings.h"

static size_t max_sparse_size(void)
{
    return (size_t)RELAXED_LOAD(type_settings.hll_sparse_max_bytes);
}

static bool save_with_new_registers(const struct call *call, struct working_copy *copy)
{
    hll_forget_estimate(&copy->hll);
    return working_copy_save(call, copy, true);
}

static void pfadd_command(struct call *call)
{
    struct working_copy copy;
    if (!working_copy_open(call, 1, ACCESS_WRITE, &copy))
        return;

    bool is_changed = !copy.item;
    enum hll_outcome outcome = HLL_UNCHANGED;
    for (size_t i = 2; i < call->argc && outcome != HLL_CORRUPT; i++) {
        outcome = hll_add(&copy.hll, call->argv[i], max_sparse_size());
        is_changed |= outcome == HLL_CHANGED;
    }
    if (outcome != HLL_CORRUPT) {
        if (!is_changed || save_with_new_registers(call, &copy))
            reply_integer(call->reply, is_changed);
    } else if (!is_changed || working_copy_save(call, &copy, false)) {
        /* As in Redis, the elements that went in before the damage was met stay in. */
        call_fail(call, ERROR_CORRUPT_HLL);
    }
}

struct hll_union {
    struct hll_registers registers;
    bool has_dense_part;
};

/* Of all the keys of the call. */
static bool read_union(const struct call *call, struct hll_union *all)
{
    memset(all, 0, sizeof *all);
    for (size_t i = 1; i < call->argc; i++) {
        struct key key = call_key(call, i);
        struct item *item;
        struct bytes value;
        if (!find_hll(call, &key, ACCESS_READ, &item, &value))
            return false;
        if (item && !hll_merge_into(&all->registers, value))
            return call_fail(call, ERROR_CORRUPT_HLL);
        all->has_dense_part |= item && hll_is_dense(value);
        item_strings_release();
    }
    return true;
}

/* Keeps the estimate in the string, for the next call. */
static bool estimate_one(const struct call *call, int64_t *estimate)
{
    struct working_copy copy;
    if (!working_copy_open(call, 1, ACCESS_READ, &copy))
        return false;
    if (hll_recall_estimate(hll_bytes(&copy.hll), estimate))
        return true;
    if (!hll_estimate(hll_bytes(&copy.hll), estimate))
        return call_fail(call, ERROR_CORRUPT_HLL);
    hll_remember_estimate(&copy.hll, *estimate);
    return working_copy_save(call, &copy, false);
}

static bool estimate_union(const struct call *call, int64_t *estimate)
{
    struct hll_union all;
    if (!read_union(call, &all))
        return false;
    *estimate = hll_estimate_registers(&all.registers);
    return true;
}

static void pfcount_command(struct call *call)
{
    int64_t estimate = 0;
    if ((call->argc == 2 ? estimate_one : estimate_union)(call, &estimate))
        reply_integer(call->reply, estimate);
}

static void pfmerge_command(struct call *call)
{
    struct hll_union all;
    struct working_copy copy;
    if (!read_union(call, &all) || !working_copy_open(call, 1, ACCESS_WRITE, &copy))
        return;
    if ((all.has_dense_part && !hll_make_dense(&copy.hll)) ||
        !hll_absorb(&copy.hll, &all.registers, max_sparse_size()))
        call_fail(call, ERROR_CORRUPT_HLL);
    else if (save_with_new_registers(call, &copy))
        reply_ok(call->reply);
}

static struct command hll_counting_commands[] = {
    {"pfadd", pfadd_command, -2, CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_INSERT)}, .syntax = "key [element [element ...]]",
     .summary = "Shows elements to a HyperLogLog."},
    {"pfcount", pfcount_command, -2, CMD_READONLY,
     .keys = {KEYS_FROM(1, -1, 1, KEY_RW | KEY_ACCESS)}, .syntax = "key [key ...]",
     .summary = "Estimates how many different elements HyperLogLogs have seen between them."},
    {"pfmerge", pfmerge_command, -2, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_INSERT),
              KEYS_FROM(2, -1, 1, KEY_RO | KEY_ACCESS)},
     .syntax = "destination [source [source ...]]",
     .summary = "Adds to one HyperLogLog all that others have seen."},
};
COMMAND_FAMILY(hll_counting_commands, "hyperloglog", CATEGORY_HYPERLOGLOG)
