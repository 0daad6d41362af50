/* LCS: the longest common subsequence of two strings. */
#include "server/base/memory.h"
#include "server/config/settings.h"
#include "server/engine/call.h"

struct lcs {
    struct bytes a, b;
    uint32_t *lengths; /* for each pair of prefixes */
    bool wants_length, wants_matches, wants_match_lengths;
    int64_t shortest_match;
};

static uint32_t *length_at(const struct lcs *lcs, size_t i, size_t j)
{
    return &lcs->lengths[i * (lcs->b.length + 1) + j];
}

static bool read_operand(const struct call *call, size_t index, struct bytes *value)
{
    struct key key = call_key(call, index);
    const struct item *item = store_find(&key, ACCESS_READ);
    if (item && !item_is_string(item))
        return call_fail(call, "ERR The specified keys must contain string values");
    return read_string(call, item, value);
}

static bool read_options(const struct call *call, struct lcs *lcs)
{
    for (size_t i = 3; i < call->argc; i++) {
        if (arg_is(call, i, "idx"))
            lcs->wants_matches = true;
        else if (arg_is(call, i, "len"))
            lcs->wants_length = true;
        else if (arg_is(call, i, "withmatchlen"))
            lcs->wants_match_lengths = true;
        else if (!arg_is(call, i, "minmatchlen") || ++i == call->argc)
            return call_fail(call, ERROR_SYNTAX);
        else if (!arg_integer(call, i, &lcs->shortest_match))
            return false;
    }
    return !(lcs->wants_length && lcs->wants_matches) ||
           call_fail(call, "ERR If you want both the length and indexes, please just use IDX.");
}

static bool compute(const struct call *call, struct lcs *lcs)
{
    size_t size;
    if (__builtin_mul_overflow(lcs->a.length + 1, (lcs->b.length + 1) * sizeof(uint32_t), &size) ||
        size > (size_t)network_settings.proto_max_bulk_len)
        return call_fail(call, "ERR Insufficient memory, transient memory for LCS exceeds "
                               "proto-max-bulk-len");
    lcs->lengths = memory_try_alloc(size);
    if (!lcs->lengths)
        return call_fail(call,
                         "ERR Insufficient memory, failed allocating transient memory for LCS");

    memset(lcs->lengths, 0, size);
    for (size_t i = 1; i <= lcs->a.length; i++) {
        for (size_t j = 1; j <= lcs->b.length; j++) {
            uint32_t above = *length_at(lcs, i - 1, j), left = *length_at(lcs, i, j - 1);
            *length_at(lcs, i, j) = lcs->a.data[i - 1] == lcs->b.data[j - 1]
                                        ? *length_at(lcs, i - 1, j - 1) + 1
                                        : (above > left ? above : left);
        }
    }
    return true;
}

/* Steps back from the prefixes `i` and `j` to the start of the last run that they share. */
static size_t previous_match(const struct lcs *lcs, size_t *i, size_t *j)
{
    while (*i > 0 && *j > 0 && lcs->a.data[*i - 1] != lcs->b.data[*j - 1])
        --*(*length_at(lcs, *i - 1, *j) > *length_at(lcs, *i, *j - 1) ? i : j);
    size_t length = 0;
    for (; *i > 0 && *j > 0 && lcs->a.data[*i - 1] == lcs->b.data[*j - 1]; --*i, --*j)
        length++;
    return length;
}

static void reply_span(struct reply *reply, size_t start, size_t length)
{
    reply_array(reply, 2);
    reply_count(reply, start);
    reply_count(reply, start + length - 1);
}

static void reply_matches(struct reply *reply, const struct lcs *lcs, size_t total)
{
    reply_map(reply, 2);
    reply_text(reply, "matches");
    size_t mark = reply_mark(reply), count = 0, i = lcs->a.length, j = lcs->b.length;
    for (size_t length; (length = previous_match(lcs, &i, &j)) > 0;) {
        if ((int64_t)length < lcs->shortest_match)
            continue;
        count++;
        reply_array(reply, lcs->wants_match_lengths ? 3 : 2);
        reply_span(reply, i, length);
        reply_span(reply, j, length);
        if (lcs->wants_match_lengths)
            reply_count(reply, length);
    }
    reply_header_at(reply, mark, reply_array, count);
    reply_text(reply, "len");
    reply_count(reply, total);
}

static void reply_subsequence(struct reply *reply, const struct lcs *lcs, size_t total)
{
    char *text = memory_alloc(total), *start = text + total;
    size_t i = lcs->a.length, j = lcs->b.length;
    for (size_t length; (length = previous_match(lcs, &i, &j)) > 0;)
        memcpy(start -= length, lcs->a.data + i, length);
    reply_bulk(reply, (struct bytes){text, total});
    memory_free(text);
}

static void lcs_command(struct call *call)
{
    struct lcs lcs = {0};
    if (!read_operand(call, 1, &lcs.a) || !read_operand(call, 2, &lcs.b) ||
        !read_options(call, &lcs) || !compute(call, &lcs))
        return;
    size_t total = *length_at(&lcs, lcs.a.length, lcs.b.length);
    if (lcs.wants_matches)
        reply_matches(call->reply, &lcs, total);
    else if (lcs.wants_length)
        reply_count(call->reply, total);
    else
        reply_subsequence(call->reply, &lcs, total);
    memory_free(lcs.lengths);
}

static struct command lcs_commands[] = {
    {"lcs", lcs_command, -3, CMD_READONLY, .keys = {KEYS_FROM(1, 1, 1, KEY_RO | KEY_ACCESS)},
     .syntax = "key1 key2 [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN]",
     .summary = "Finds the longest subsequence that two strings share."},
};
COMMAND_FAMILY(lcs_commands, "string", CATEGORY_STRING)
