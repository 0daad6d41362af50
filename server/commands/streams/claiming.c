/* XCLAIM and XAUTOCLAIM: moving pending entries to another consumer. */
#include "server/base/clock.h"
#include "server/commands/collections/growth.h"
#include "server/commands/streams/ids.h"
#include "server/commands/streams/replies.h"
#include "server/commands/streams/target.h"
#include "server/replication/stream/propagation.h"

enum {
    CONSUMER_INDEX = 3,
    MIN_IDLE_INDEX = 4,
    FIRST_ID_INDEX = 5,
    DEFAULT_COUNT = 100,
    LOOKS_PER_CLAIM = 10
};

struct claim {
    struct stream_target target;
    struct stream_consumer *consumer; /* found, or made, when it first gets an entry */
    int64_t min_idle, delivered_at;
    int64_t delivery_count; /* negative to count as usual */
    bool is_forced, gives_only_ids;
    struct stream_id last_id;
    size_t claimed, dropped;
};

static bool arg_number(const struct call *call, size_t index, const char *error, int64_t *value)
{
    return arg_integer_between(call, index, INT64_MIN, INT64_MAX, error, value);
}

/* Claims the entry and replies with it, if it has been idle for long enough. */
static void take(const struct call *call, struct claim *claim, struct stream_pending *pending,
                 struct stream_entry *entry)
{
    if (pending->consumer && stream_idle_since(pending->delivered_at) < claim->min_idle)
        return;
    if (!claim->consumer)
        claim->consumer = stream_target_consumer(call, &claim->target, call->argv[CONSUMER_INDEX]);
    stream_pending_assign(pending, claim->consumer);
    claim->consumer->active_at = clock_now();
    pending->delivered_at = claim->delivered_at;
    if (claim->delivery_count >= 0)
        pending->delivery_count = (uint64_t)claim->delivery_count;
    else if (!claim->gives_only_ids)
        pending->delivery_count++;
    stream_target_propagate_claim(&claim->target, pending);

    if (claim->gives_only_ids)
        reply_stream_id(call->reply, pending->id);
    else
        reply_stream_entry(call->reply, entry);
    claim->claimed++;
}

/* For a pending entry that has left the stream. */
static void drop(struct claim *claim, struct stream_pending *pending)
{
    PROPAGATE("XACK", &claim->target.key, claim->target.group->name.text,
              STREAM_ID_WORD(pending->id));
    stream_pending_destroy(claim->target.stream, claim->target.group, pending);
    claim->dropped++;
}

/* Leaves `*index` at the option's last argument. */
static bool read_xclaim_option(const struct call *call, size_t *index, struct claim *claim)
{
    size_t at = *index;
    bool has_value = at + 1 < call->argc;
    if (arg_is(call, at, "force"))
        return claim->is_forced = true;
    if (arg_is(call, at, "justid"))
        return claim->gives_only_ids = true;
    if (has_value && arg_is(call, at, "idle")) {
        int64_t idle;
        if (!arg_number(call, ++*index, "ERR Invalid IDLE option argument for XCLAIM", &idle))
            return false;
        claim->delivered_at = clock_now() - (idle > 0 ? idle : 0);
        return true;
    }
    if (has_value && arg_is(call, at, "time"))
        return arg_number(call, ++*index, "ERR Invalid TIME option argument for XCLAIM",
                          &claim->delivered_at);
    if (has_value && arg_is(call, at, "retrycount"))
        return arg_number(call, ++*index, "ERR Invalid RETRYCOUNT option argument for XCLAIM",
                          &claim->delivery_count);
    if (has_value && arg_is(call, at, "lastid"))
        return arg_stream_id(call, ++*index, &claim->last_id);
    reply_error(call->reply, "ERR Unrecognized XCLAIM option '%.*s'", BYTES_PRINTF(call->argv[at]));
    return false;
}

static void claim_by_id(const struct call *call, struct claim *claim, struct stream_id id)
{
    const struct stream_target *target = &claim->target;
    struct stream_pending *pending = tree_find(&target->group->pending, &id);
    struct stream_entry entry;
    if (!stream_find(target->stream, id, &entry)) {
        if (pending)
            drop(claim, pending);
        return;
    }
    if (!pending && claim->is_forced) {
        pending = stream_pending_create(target->stream, target->group, id);
        pending->delivery_count = 1;
    }
    if (pending)
        take(call, claim, pending, &entry);
}

static void xclaim_command(struct call *call)
{
    struct claim claim = {.delivered_at = clock_now(), .delivery_count = -1};
    if (!stream_target_find_group(call, &claim.target) || !call_may_grow(call, 0) ||
        !arg_number(call, MIN_IDLE_INDEX, "ERR Invalid min-idle-time argument for XCLAIM",
                    &claim.min_idle))
        return;
    struct stream_id id;
    size_t ids_end = FIRST_ID_INDEX;
    while (ids_end < call->argc && stream_parse_id(call->argv[ids_end], 0, &id))
        ids_end++;
    for (size_t i = ids_end; i < call->argc; i++)
        if (!read_xclaim_option(call, &i, &claim))
            return;
    /* The client's clock may be off, which is no reason to fail. */
    if (claim.delivered_at < 0 || claim.delivered_at > clock_now())
        claim.delivered_at = clock_now();

    bool advances = stream_id_less(claim.target.group->last_id, claim.last_id);
    if (advances) {
        claim.target.group->last_id = claim.last_id;
        stream_target_propagate_progress(&claim.target);
    }
    size_t mark = reply_mark(call->reply);
    for (size_t i = FIRST_ID_INDEX; i < ids_end && stream_parse_id(call->argv[i], 0, &id); i++)
        claim_by_id(call, &claim, id);
    reply_header_at(call->reply, mark, reply_array, claim.claimed);
    if (advances || claim.claimed || claim.dropped)
        stream_target_annotated(call, &claim.target, NULL);
}

static bool read_xautoclaim_options(const struct call *call, struct claim *claim, int64_t *count)
{
    for (size_t i = FIRST_ID_INDEX + 1; i < call->argc; i++) {
        if (arg_is(call, i, "justid"))
            claim->gives_only_ids = true;
        else if (i + 1 == call->argc || !arg_is(call, i, "count"))
            return call_fail(call, ERROR_SYNTAX);
        else if (!arg_integer_between(call, ++i, 1, INT64_MAX / (int64_t)sizeof(struct stream_id),
                                      "ERR COUNT must be > 0", count))
            return false;
    }
    return true;
}

/* Returns where the next call should start. The IDs of the entries dropped go to `gone`. */
static struct stream_id sweep(const struct call *call, struct claim *claim, struct stream_id start,
                              size_t count, struct reply *gone)
{
    struct stream_pending *next = tree_at_or_after(&claim->target.group->pending, &start);
    for (size_t looks = count * LOOKS_PER_CLAIM;
         next && looks > 0 && claim->claimed + claim->dropped < count; looks--) {
        struct stream_pending *pending = next;
        struct stream_entry entry;
        next = tree_next(pending);
        if (stream_find(claim->target.stream, pending->id, &entry)) {
            take(call, claim, pending, &entry);
        } else {
            reply_stream_id(gone, pending->id);
            drop(claim, pending);
        }
    }
    return next ? next->id : STREAM_ID_MIN;
}

static void reply_collected(struct reply *reply, struct reply *elements, size_t count)
{
    reply_array(reply, count);
    buffer_append(&reply->buffer, buffer_bytes(&elements->buffer));
    reply->buffer.failed |= elements->buffer.failed;
    buffer_release(&elements->buffer);
}

static void xautoclaim_command(struct call *call)
{
    struct claim claim = {.delivered_at = clock_now(), .delivery_count = -1};
    struct stream_id start;
    int64_t count = DEFAULT_COUNT;
    if (!arg_number(call, MIN_IDLE_INDEX, "ERR Invalid min-idle-time argument for XAUTOCLAIM",
                    &claim.min_idle) ||
        !arg_stream_start(call, FIRST_ID_INDEX, &start) ||
        !read_xautoclaim_options(call, &claim, &count) ||
        !stream_target_find_group(call, &claim.target) || !call_may_grow(call, 0))
        return;

    /* The cursor comes first in the reply, and is known last. */
    struct reply *reply = call->reply, taken = {.is_resp3 = reply->is_resp3}, gone = taken;
    struct call collecting = *call;
    collecting.reply = &taken;
    struct stream_id cursor = sweep(&collecting, &claim, start, (size_t)count, &gone);
    reply_array(reply, 3);
    reply_stream_id(reply, cursor);
    reply_collected(reply, &taken, claim.claimed);
    reply_collected(reply, &gone, claim.dropped);
    if (claim.claimed || claim.dropped)
        stream_target_annotated(call, &claim.target, NULL);
}

static struct command stream_claiming_commands[] = {
    {"xautoclaim", xautoclaim_command, -6, CMD_WRITE | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_DELETE)}, .tips = "nondeterministic_output",
     .syntax = "key group consumer min-idle-time start [COUNT count] [JUSTID]",
     .summary = "Gives a consumer the pending entries that have lain idle, from an ID on."},
    {"xclaim", xclaim_command, -6, CMD_WRITE | CMD_FAST, .keys = {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .tips = "nondeterministic_output",
     .syntax = "key group consumer min-idle-time id [id ...] [IDLE milliseconds] "
               "[TIME unix-milliseconds] [RETRYCOUNT count] [FORCE] [JUSTID] [LASTID id]",
     .summary = "Gives a consumer certain pending entries, if they have lain idle."},
};
COMMAND_FAMILY(stream_claiming_commands, "stream", CATEGORY_STREAM)
