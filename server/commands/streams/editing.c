/* Adding, trimming and deleting a stream's entries. */
#include "server/base/clock.h"
#include "server/clients/client.h"
#include "server/commands/collections/growth.h"
#include "server/commands/streams/ids.h"
#include "server/commands/streams/replies.h"
#include "server/commands/streams/target.h"
#include "server/config/settings.h"
#include "server/engine/changes.h"

enum {
    DEFAULT_TRIM_NODES = 100,
    DEFAULT_NODE_ENTRIES = 100,
    MAX_DEFAULT_TRIM_LIMIT = 1000000
};

struct options {
    struct stream_trim trim;
    bool trims, has_limit, needs_stream;
    size_t end; /* the first argument that is no option */
};

/* XADD's ID, of which the server chooses all, the sequence, or nothing. */
struct wanted_id {
    struct stream_id id;
    bool has_ms, has_sequence;
};

/* Reads MAXLEN or MINID, and leaves `*index` at its last argument. */
static bool read_threshold(const struct call *call, size_t *index, struct options *options)
{
    if (options->trims)
        return call_fail(
            call, "ERR syntax error, MAXLEN and MINID options at the same time are not compatible");
    options->trims = true;
    bool is_length = arg_is(call, (*index)++, "maxlen");
    if (*index + 1 < call->argc && (arg_is(call, *index, "~") || arg_is(call, *index, "=")))
        options->trim.whole_nodes_only = arg_is(call, (*index)++, "~");
    if (!is_length)
        return arg_stream_id(call, *index, &options->trim.min_id);

    int64_t length;
    if (!arg_integer(call, *index, &length))
        return false;
    options->trim.max_length = (uint64_t)length;
    return length >= 0 || call_fail(call, "ERR The MAXLEN argument must be >= 0.");
}

static bool read_limit(const struct call *call, size_t index, struct options *options)
{
    int64_t limit;
    if (!arg_integer(call, index, &limit))
        return false;
    options->has_limit = true;
    options->trim.limit = (uint64_t)limit;
    return limit >= 0 || call_fail(call, "ERR The LIMIT argument must be >= 0.");
}

static bool read_options(const struct call *call, bool is_xadd, struct options *options)
{
    *options = (struct options){.trim.max_length = UINT64_MAX};
    size_t i = 2;
    for (; i < call->argc; i++) {
        bool has_value = i + 1 < call->argc;
        if (has_value && (arg_is(call, i, "maxlen") || arg_is(call, i, "minid"))) {
            if (!read_threshold(call, &i, options))
                return false;
        } else if (has_value && arg_is(call, i, "limit")) {
            if (!read_limit(call, ++i, options))
                return false;
        } else if (!is_xadd) {
            return call_fail(call, ERROR_SYNTAX);
        } else if (arg_is(call, i, "nomkstream")) {
            options->needs_stream = true;
        } else {
            break;
        }
    }
    options->end = i;
    return true;
}

/* Bounds the work of one approximate trim. */
static uint64_t default_limit(void)
{
    uint64_t entries = (uint64_t)type_settings.stream_node_max_entries;
    if (entries > MAX_DEFAULT_TRIM_LIMIT / DEFAULT_TRIM_NODES)
        return MAX_DEFAULT_TRIM_LIMIT;
    return DEFAULT_TRIM_NODES * (entries ? entries : DEFAULT_NODE_ENTRIES);
}

static bool settle_options(const struct call *call, bool must_trim, struct options *options)
{
    if (options->trim.limit && !options->trims)
        return call_fail(
            call, "ERR syntax error, LIMIT cannot be used without specifying a trimming strategy");
    if (must_trim && !options->trims)
        return call_fail(call, "ERR syntax error, XTRIM must be called with a trimming strategy");
    /* Redis turns ~ into = with the threshold that it reached, and leaves the LIMIT in. */
    if (options->has_limit && client_is(call->client, CLIENT_IS_PRIMARY))
        options->trim.limit = 0;
    else if (options->has_limit && !options->trim.whole_nodes_only)
        return call_fail(call,
                         "ERR syntax error, LIMIT cannot be used without the special ~ option");
    if (options->trim.whole_nodes_only && !options->has_limit)
        options->trim.limit = default_limit();
    return true;
}

static void announce(const struct call *call, const struct stream_target *target, const char *event)
{
    collection_changed(call, &target->key, target->item, false, NOTIFY_STREAM, event);
}

static uint64_t trim(const struct call *call, const struct stream_target *target,
                     const struct options *options)
{
    uint64_t removed = stream_trim(target->stream, &options->trim);
    if (removed > 0) {
        announce(call, target, "xtrim");
        /* What ~ removes depends on the sizes of the nodes. */
        PROPAGATE("XTRIM", &target->key, bytes_of("MAXLEN"), NUMBER_WORD(target->stream->length));
    } else {
        store_object_changed(&target->key, target->item); /* a node with no entries may have gone */
    }
    return removed;
}

static bool read_wanted_id(const struct call *call, size_t index, struct wanted_id *wanted)
{
    *wanted = (struct wanted_id){0};
    if (index == call->argc || arg_is(call, index, "*"))
        return true;
    struct bytes text = call->argv[index];
    const char *dash = memchr(text.data, '-', text.length);
    wanted->has_ms = true;
    wanted->has_sequence = !dash || dash + 2 != text.data + text.length || dash[1] != '*';
    if (!wanted->has_sequence)
        text.length -= 2;
    return stream_parse_id(text, 0, &wanted->id) || call_fail(call, ERROR_STREAM_ID);
}

static bool choose_id(const struct call *call, struct stream_id last, struct wanted_id wanted,
                      struct stream_id *id)
{
    if (stream_id_equal(last, STREAM_ID_MAX))
        return call_fail(
            call, "ERR The stream has exhausted the last possible ID, unable to add more items");
    *id = wanted.has_ms ? wanted.id : (struct stream_id){(uint64_t)clock_now(), 0};
    if (!wanted.has_ms && id->ms <= last.ms) {
        *id = last;
        stream_id_increment(id);
    } else if (!wanted.has_sequence && id->ms == last.ms) {
        id->sequence = last.sequence + 1;
    }
    return stream_id_less(last, *id) ||
           call_fail(call, "ERR The ID specified in XADD is equal or smaller than the target "
                           "stream top item");
}

static bool check_entry(const struct call *call, size_t first_field, struct wanted_id wanted)
{
    if (first_field >= call->argc || (call->argc - first_field) % 2)
        return call_fail_arity(call);
    if (wanted.has_sequence && stream_id_equal(wanted.id, STREAM_ID_MIN))
        return call_fail(call, "ERR The ID specified in XADD must be greater than 0-0");
    size_t size = 0;
    for (size_t i = first_field; i < call->argc; i++)
        size += call->argv[i].length;
    return size <= STREAM_MAX_ENTRY_BYTES ||
           call_fail(call, "ERR Elements are too large to be stored");
}

static void xadd_command(struct call *call)
{
    struct options options;
    struct wanted_id wanted;
    struct stream_target target;
    if (!read_options(call, true, &options) || !read_wanted_id(call, options.end, &wanted) ||
        !settle_options(call, false, &options) || !check_entry(call, options.end + 1, wanted) ||
        !stream_target_find(call, 1, ACCESS_WRITE, &target) || !call_may_grow(call, 0))
        return;
    if (!target.stream && options.needs_stream) {
        reply_null(call->reply);
        return;
    }
    struct stream_id id = STREAM_ID_MIN;
    if (!choose_id(call, target.stream ? target.stream->last_id : STREAM_ID_MIN, wanted, &id))
        return;

    if (!target.stream)
        stream_target_create(&target);
    size_t first_field = options.end + 1;
    stream_append(target.stream, id, call->argv + first_field, (call->argc - first_field) / 2);
    announce(call, &target, "xadd");
    if (propagation_is_on()) {
        propagate_begin_on("XADD", &target.key, 1 + call->argc - first_field);
        propagate_word(STREAM_ID_WORD(id));
        propagate_words(call->argv + first_field, call->argc - first_field);
    }
    if (options.trims)
        trim(call, &target, &options);
    reply_stream_id(call->reply, id);
}

static void xtrim_command(struct call *call)
{
    struct options options;
    struct stream_target target;
    if (read_options(call, false, &options) && settle_options(call, true, &options) &&
        stream_target_find(call, 1, ACCESS_WRITE, &target))
        reply_count(call->reply, target.stream ? trim(call, &target, &options) : 0);
}

static void xdel_command(struct call *call)
{
    struct stream_target target;
    if (!stream_target_find(call, 1, ACCESS_WRITE, &target) ||
        (target.stream && !args_are_stream_ids(call, 2)))
        return;
    size_t deleted = 0;
    struct stream_id id;
    for (size_t i = 2; target.stream && i < call->argc; i++)
        deleted += stream_parse_id(call->argv[i], 0, &id) && stream_delete(target.stream, id);
    if (deleted > 0)
        announce(call, &target, "xdel");
    reply_count(call->reply, deleted);
}

struct history {
    struct stream_id last_id, max_deleted_id;
    int64_t entries_added; /* negative if not given */
};

static bool read_history_option(const struct call *call, size_t index, struct history *history)
{
    bool has_value = index + 1 < call->argc;
    if (has_value && arg_is(call, index, "entriesadded"))
        return arg_integer(call, index + 1, &history->entries_added) &&
               (history->entries_added >= 0 ||
                call_fail(call, "ERR entries_added must be positive"));
    if (has_value && arg_is(call, index, "maxdeletedid"))
        return arg_stream_id(call, index + 1, &history->max_deleted_id) &&
               (!stream_id_less(history->last_id, history->max_deleted_id) ||
                call_fail(call, "ERR The ID specified in XSETID is smaller than the provided "
                                "max_deleted_entry_id"));
    return call_fail(call, ERROR_SYNTAX);
}

static bool history_fits(const struct call *call, const struct history *history,
                         const struct stream *stream)
{
    if (!stream)
        return call_fail(call, ERROR_NO_SUCH_KEY);
    if (stream_id_less(history->last_id, stream_top_id(stream)))
        return call_fail(
            call, "ERR The ID specified in XSETID is smaller than the target stream top item");
    return history->entries_added < 0 || (uint64_t)history->entries_added >= stream->length ||
           call_fail(call, "ERR The entries_added specified in XSETID is smaller than the target "
                           "stream length");
}

static void xsetid_command(struct call *call)
{
    struct history history = {.entries_added = -1};
    if (!arg_stream_id(call, 2, &history.last_id))
        return;
    for (size_t i = 3; i < call->argc; i += 2)
        if (!read_history_option(call, i, &history))
            return;
    struct stream_target target;
    if (!stream_target_find(call, 1, ACCESS_WRITE, &target) ||
        !history_fits(call, &history, target.stream))
        return;

    target.stream->last_id = history.last_id;
    if (history.entries_added >= 0)
        target.stream->entries_added = (uint64_t)history.entries_added;
    if (!stream_id_equal(history.max_deleted_id, STREAM_ID_MIN))
        target.stream->max_deleted_id = history.max_deleted_id;
    stream_target_annotated(call, &target, "xsetid");
    reply_ok(call->reply);
}

#define TRIM_SYNTAX "(MAXLEN|MINID) [=|~] threshold [LIMIT count]"

static struct command stream_editing_commands[] = {
    {"xadd", xadd_command, -5, CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_UPDATE)}, .tips = "nondeterministic_output",
     .syntax = "key [NOMKSTREAM] [" TRIM_SYNTAX "] (*|id) field value [field value ...]",
     .summary = "Appends an entry to a stream, and may trim it."},
    {"xdel", xdel_command, -3, CMD_WRITE | CMD_FAST, .keys = {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .syntax = "key id [id ...]", .summary = "Removes entries by ID."},
    {"xsetid", xsetid_command, -3, CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key last-id [ENTRIESADDED count] [MAXDELETEDID id]",
     .summary = "Sets what a stream remembers of its past IDs."},
    {"xtrim", xtrim_command, -4, CMD_WRITE, .keys = {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .tips = "nondeterministic_output", .syntax = "key " TRIM_SYNTAX,
     .summary = "Removes a stream's oldest entries."},
};
COMMAND_FAMILY(stream_editing_commands, "stream", CATEGORY_STREAM)
