/* XREAD and XREADGROUP: what is new in several streams, waiting for it if need be. */
#include "server/base/clock.h"
#include "server/base/memory.h"
#include "server/commands/collections/growth.h"
#include "server/commands/streams/ids.h"
#include "server/commands/streams/replies.h"
#include "server/commands/streams/target.h"
#include "server/engine/blocking.h"
#include "server/store/headroom.h"

enum {
    DEFAULT_COUNT_AFTER_WAIT = 1000
};

/* Stands for ">": what no consumer of the group has had. */
#define UNDELIVERED STREAM_ID_MAX

struct options {
    size_t first_key, key_count;
    size_t group; /* the argument that names it, before the consumer's; 0 for XREAD */
    size_t limit;
    int64_t timeout; /* negative for no wait */
    bool needs_no_ack;
};

struct reading {
    struct options options;
    struct stream_id after[]; /* for each key */
};

static bool read_timeout(const struct call *call, size_t index, int64_t *timeout)
{
    if (call->origin == CALL_FROM_SCRIPT) {
        reply_error(call->reply, "ERR %.*s command is not allowed with BLOCK option from scripts",
                    BYTES_PRINTF(call->argv[0]));
        return false;
    }
    /* Redis takes even a wait too long for any deadline to hold. */
    if (number_parse_integer(call->argv[index], timeout) && *timeout > 0)
        return true;
    return arg_timeout_milliseconds(call, index, timeout);
}

static bool refuse_in_xread(const struct call *call, const char *option)
{
    reply_error(call->reply,
                "ERR The %s option is only supported by XREADGROUP. You called XREAD instead.",
                option);
    return false;
}

/* Leaves `*index` at the option's last argument. */
static bool read_option(const struct call *call, size_t *index, bool has_group,
                        struct options *options)
{
    size_t at = *index, left = call->argc - at - 1;
    if (left >= 1 && arg_is(call, at, "block"))
        return read_timeout(call, ++*index, &options->timeout);
    if (left >= 1 && arg_is(call, at, "count")) {
        int64_t count;
        if (!arg_integer(call, ++*index, &count))
            return false;
        options->limit = count > 0 ? (size_t)count : SIZE_MAX;
        return true;
    }
    if (left >= 1 && arg_is(call, at, "streams")) {
        options->first_key = at + 1;
        options->key_count = left / 2;
        return left % 2 == 0 ||
               call_fail(call, "ERR Unbalanced XREAD list of streams: for each stream key an ID or "
                               "'$' must be specified.");
    }
    if (left >= 2 && arg_is(call, at, "group")) {
        options->group = at + 1;
        *index += 2;
        return has_group || refuse_in_xread(call, "GROUP");
    }
    if (!arg_is(call, at, "noack"))
        return call_fail(call, ERROR_SYNTAX);
    options->needs_no_ack = true;
    return has_group || refuse_in_xread(call, "NOACK");
}

static bool read_options(const struct call *call, bool has_group, struct options *options)
{
    *options = (struct options){.limit = SIZE_MAX, .timeout = -1};
    for (size_t i = 1; !options->first_key; i++) {
        if (i == call->argc)
            return call_fail(call, ERROR_SYNTAX);
        if (!read_option(call, &i, has_group, options))
            return false;
    }
    return !has_group || options->group ||
           call_fail(call, "ERR Missing GROUP option for XREADGROUP");
}

static bool find_target(const struct call *call, const struct options *options, size_t position,
                        enum access access, struct stream_target *target)
{
    if (!stream_target_find(call, options->first_key + position, access, target))
        return false;
    if (!options->group)
        return true;
    struct bytes name = call->argv[options->group];
    if (target->stream)
        target->group = tree_find(&target->stream->groups, &name);
    if (!target->group)
        reply_error(
            call->reply,
            "NOGROUP No such key '%.*s' or consumer group '%.*s' in XREADGROUP with GROUP option",
            BYTES_PRINTF(target->key.name), BYTES_PRINTF(name));
    return target->group;
}

/* The most that reading it may add: a consumer, and an entry pending for each that is delivered. */
static size_t growth_of(const struct call *call, const struct options *options,
                        const struct stream_target *target)
{
    if (!target->group)
        return 0;
    int64_t lag;
    uint64_t count = options->needs_no_ack ? 0 : target->stream->length;
    if (stream_group_lag(target->stream, target->group, &lag) && (uint64_t)lag < count)
        count = (uint64_t)lag;
    count = count < options->limit ? count : options->limit;
    return call->argv[options->group + 1].length + (count + 1) * HEADROOM_PER_ELEMENT;
}

static bool read_position(const struct call *call, const struct options *options, size_t position,
                          struct stream_id *after)
{
    struct stream_target target;
    if (!find_target(call, options, position, ACCESS_READ, &target))
        return false;
    size_t index = options->first_key + options->key_count + position;
    if (arg_is(call, index, "$")) {
        *after = target.stream ? target.stream->last_id : STREAM_ID_MIN;
        return !options->group ||
               call_fail(call, "ERR The $ ID is meaningless in the context of XREADGROUP: you want "
                               "to read the history of this consumer by specifying a proper ID, or "
                               "use the > ID to get new messages. The $ ID would just return an "
                               "empty result set.");
    }
    if (arg_is(call, index, "+") && !options->group) {
        *after = target.stream ? stream_top_id(target.stream) : STREAM_ID_MIN;
        if (!stream_id_equal(*after, STREAM_ID_MIN))
            stream_id_decrement(after);
        return true;
    }
    if (arg_is(call, index, ">")) {
        *after = UNDELIVERED;
        return options->group ||
               call_fail(call, "ERR The > ID can be specified only when calling XREADGROUP using "
                               "the GROUP <group> <consumer> option.");
    }
    return arg_stream_id(call, index, after);
}

/* The reply is a map from keys to entries, which RESP2 gives as pairs and not flat. */
static void reply_keyed(struct reply *reply, size_t count)
{
    (reply->is_resp3 ? reply_map : reply_array)(reply, count);
}

static void reply_keyed_pair(struct reply *reply)
{
    if (!reply->is_resp3)
        reply_array(reply, 2);
}

/* These two reply with entries, and return how many. */
static size_t deliver(struct reply *reply, const struct stream_target *target,
                      struct stream_consumer *consumer, struct stream_id first,
                      const struct options *options)
{
    size_t count = 0;
    struct stream_iterator iterator =
        stream_iterate(target->stream, (struct stream_range){first, STREAM_ID_MAX}, false);
    for (; count < options->limit && stream_next(&iterator); count++) {
        struct stream_id id = iterator.entry.id;
        stream_group_advance(target->stream, target->group, id);
        reply_stream_entry(reply, &iterator.entry);
        if (options->needs_no_ack)
            continue;
        /* It is pending already if the group was set back. */
        struct stream_pending *pending = stream_pending_create(target->stream, target->group, id);
        if (!pending)
            pending = tree_find(&target->group->pending, &id);
        stream_pending_assign(pending, consumer);
        consumer->active_at = pending->delivered_at = clock_now();
        pending->delivery_count = 1;
        stream_target_propagate_claim(target, pending);
    }
    stream_target_propagate_progress(target);
    return count;
}

static size_t deliver_again(struct reply *reply, const struct stream_target *target,
                            const struct stream_consumer *consumer, struct stream_id first,
                            size_t limit)
{
    size_t count = 0;
    for (const struct tree_node *node = tree_at_or_after(&consumer->pending, &first);
         node && count < limit; node = tree_next(node), count++) {
        struct stream_pending *pending = stream_pending_of_consumer(node);
        struct stream_entry entry;
        if (stream_find(target->stream, pending->id, &entry)) {
            reply_stream_entry(reply, &entry);
            pending->delivered_at = clock_now();
            pending->delivery_count++;
            stream_target_propagate_claim(target, pending);
        } else {
            reply_array(reply, 2);
            reply_stream_id(reply, pending->id);
            reply_null_array(reply);
        }
    }
    return count;
}

/* Replies with the key and its entries, unless there is nothing to tell. */
static bool read_stream(const struct call *call, const struct options *options,
                        const struct stream_target *target, struct stream_id after)
{
    bool is_history = target->group && !stream_id_equal(after, UNDELIVERED);
    if (target->group && !is_history)
        after = target->group->last_id;
    if (!is_history && !(target->stream && stream_id_less(after, stream_top_id(target->stream))))
        return false;

    struct reply *reply = call->reply;
    struct stream_range range = {after, STREAM_ID_MAX};
    stream_id_increment(&range.first);
    reply_keyed_pair(reply);
    reply_bulk(reply, target->key.name);
    if (!target->group) {
        reply_stream_range(reply, target->stream, range, false, options->limit);
        return true;
    }
    struct stream_consumer *consumer =
        stream_target_consumer(call, target, call->argv[options->group + 1]);
    size_t mark = reply_mark(reply);
    size_t count = is_history ? deliver_again(reply, target, consumer, range.first, options->limit)
                              : deliver(reply, target, consumer, range.first, options);
    reply_header_at(reply, mark, reply_array, count);
    stream_target_annotated(call, target, NULL);
    return true;
}

/* What a waiting reader reads from. The group is NULL if it has been destroyed. */
static struct stream_target awaited(const struct call *call, const struct key *key,
                                    struct item *item, const struct options *options)
{
    struct stream *stream = (struct stream *)item_object(item);
    return (struct stream_target){
        *key, item, stream,
        options->group ? tree_find(&stream->groups, &call->argv[options->group]) : NULL};
}

static struct stream_id awaited_after(const struct call *call, const struct key *key,
                                      const struct reading *reading)
{
    size_t position = 0;
    while (!bytes_equal(call->argv[reading->options.first_key + position], key->name))
        position++;
    return reading->after[position];
}

static bool has_news(const struct call *call, const struct key *key, struct item *item, void *state)
{
    const struct reading *reading = state;
    struct stream_target target = awaited(call, key, item, &reading->options);
    if (reading->options.group && !target.group)
        return true;
    return stream_id_less(target.group ? target.group->last_id : awaited_after(call, key, reading),
                          stream_top_id(target.stream));
}

static bool serve(struct call *call, const struct key *key, struct item *item, void *state)
{
    const struct reading *reading = state;
    const struct options *options = &reading->options;
    if (!item) {
        call_fail(call, "UNBLOCKED the stream key no longer exists");
        return true;
    }
    struct stream_target target = awaited(call, key, item, options);
    if (options->group && !target.group) {
        call_fail(call, "NOGROUP the consumer group this client was blocked on no longer exists");
        return true;
    }
    if (options->group && !call_may_grow(call, growth_of(call, options, &target)))
        return true;
    size_t mark = reply_mark(call->reply);
    if (!read_stream(call, options, &target, awaited_after(call, key, reading)))
        return false;
    reply_header_at(call->reply, mark, reply_keyed, 1);
    return true;
}

/* Returns false, with no reply, if no stream had anything. */
static bool answer_at_once(const struct call *call, struct reading *reading)
{
    const struct options *options = &reading->options;
    for (size_t i = 0; i < options->key_count; i++)
        if (!read_position(call, options, i, &reading->after[i]))
            return true;

    struct stream_target target;
    size_t growth = 0;
    for (size_t i = 0; options->group && i < options->key_count; i++)
        if (find_target(call, options, i, ACCESS_PEEK, &target))
            growth += growth_of(call, options, &target);
    if (growth && !call_may_grow(call, growth))
        return true;

    size_t mark = reply_mark(call->reply), count = 0;
    for (size_t i = 0; i < options->key_count; i++)
        count += find_target(call, options, i, ACCESS_PEEK, &target) &&
                 read_stream(call, options, &target, reading->after[i]);
    if (count > 0)
        reply_header_at(call->reply, mark, reply_keyed, count);
    return count > 0;
}

static void read_streams(struct call *call, bool has_group)
{
    struct options options;
    if (!read_options(call, has_group, &options))
        return;
    struct reading *reading =
        memory_alloc(sizeof *reading + options.key_count * sizeof *reading->after);
    reading->options = options;

    if (answer_at_once(call, reading)) {
        memory_free(reading);
    } else if (options.timeout < 0 || !blocking_is_allowed(call)) {
        reply_null_array(call->reply);
        memory_free(reading);
    } else {
        if (options.limit == SIZE_MAX)
            reading->options.limit = DEFAULT_COUNT_AFTER_WAIT;
        blocking_wait(call, &(struct wait){.first_key = options.first_key,
                                           .key_count = options.key_count,
                                           .timeout = options.timeout,
                                           .type = &stream_type,
                                           .hears_of_loss = has_group,
                                           .has_news = has_news,
                                           .serve = serve,
                                           .state = reading});
    }
}

static void xread_command(struct call *call)
{
    read_streams(call, false);
}

static void xreadgroup_command(struct call *call)
{
    read_streams(call, true);
}

#define STREAMS_SYNTAX "STREAMS key [key ...] id [id ...]"

static struct command stream_reading_commands[] = {
    {"xread", xread_command, -4, CMD_READONLY | CMD_BLOCKING,
     .keys = {KEYS_AFTER("STREAMS", 1, -1, 2, KEY_RO | KEY_ACCESS)},
     .syntax = "[COUNT count] [BLOCK milliseconds] " STREAMS_SYNTAX,
     .summary = "Gives the entries after an ID in each stream, and may wait for some."},
    {"xreadgroup", xreadgroup_command, -7, CMD_WRITE | CMD_BLOCKING,
     .keys = {KEYS_AFTER("STREAMS", 4, -1, 2, KEY_RO | KEY_ACCESS)},
     .syntax = "GROUP group consumer [COUNT count] [BLOCK milliseconds] [NOACK] " STREAMS_SYNTAX,
     .summary = "Gives a consumer its group's next entries, or its own pending ones."},
};
COMMAND_FAMILY(stream_reading_commands, "stream", CATEGORY_STREAM)
