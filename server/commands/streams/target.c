#include "server/commands/streams/target.h"

#include "server/base/clock.h"
#include "server/commands/streams/replies.h"
#include "server/engine/changes.h"

bool stream_target_find(const struct call *call, size_t index, enum access access,
                        struct stream_target *target)
{
    *target = (struct stream_target){.key = call_key(call, index)};
    if (!find_object(call, &target->key, access, &stream_type, &target->item))
        return false;
    if (target->item)
        target->stream = (struct stream *)item_object(target->item);
    return true;
}

bool stream_target_find_group(const struct call *call, struct stream_target *target)
{
    if (!stream_target_find(call, 1, ACCESS_READ, target))
        return false;
    if (target->stream)
        target->group = tree_find(&target->stream->groups, &call->argv[2]);
    if (!target->group)
        reply_error(call->reply, "NOGROUP No such key '%.*s' or consumer group '%.*s'",
                    BYTES_PRINTF(call->argv[1]), BYTES_PRINTF(call->argv[2]));
    return target->group;
}

bool stream_target_require_group(const struct call *call, struct stream_target *target)
{
    target->group = tree_find(&target->stream->groups, &call->argv[3]);
    if (!target->group)
        reply_error(call->reply, "NOGROUP No such consumer group '%.*s' for key name '%.*s'",
                    BYTES_PRINTF(call->argv[3]), BYTES_PRINTF(call->argv[2]));
    return target->group;
}

void stream_target_create(struct stream_target *target)
{
    target->stream = stream_create();
    target->item = store_set_object(&target->key, NULL, &target->stream->object, NEVER_EXPIRES);
}

struct stream_consumer *stream_target_consumer(const struct call *call,
                                               const struct stream_target *target,
                                               struct bytes name)
{
    struct stream_consumer *consumer = tree_find(&target->group->consumers, &name);
    if (consumer) {
        consumer->seen_at = clock_now();
    } else {
        consumer = stream_consumer_create(target->stream, target->group, name, clock_now());
        consumer->active_at = STREAM_NEVER_ACTIVE;
        stream_target_annotated(call, target, "xgroup-createconsumer");
        PROPAGATE_IN((int)target->key.db, bytes_of("XGROUP"), bytes_of("CREATECONSUMER"),
                     target->key.name, target->group->name.text, name);
    }
    return consumer;
}

void stream_target_annotated(const struct call *call, const struct stream_target *target,
                             const char *event)
{
    store_object_changed(&target->key, target->item);
    key_annotated(call, &target->key, event ? NOTIFY_STREAM : NOTIFY_NOBODY, event);
}

void stream_target_propagate_progress(const struct stream_target *target)
{
    const struct stream_group *group = target->group;
    PROPAGATE_IN((int)target->key.db, bytes_of("XGROUP"), bytes_of("SETID"), target->key.name,
                 group->name.text, STREAM_ID_WORD(group->last_id), bytes_of("ENTRIESREAD"),
                 NUMBER_WORD(group->entries_read));
}

void stream_target_propagate_claim(const struct stream_target *target,
                                   const struct stream_pending *pending)
{
    PROPAGATE("XCLAIM", &target->key, target->group->name.text, pending->consumer->name.text,
              bytes_of("0"), STREAM_ID_WORD(pending->id), bytes_of("TIME"),
              NUMBER_WORD(pending->delivered_at), bytes_of("RETRYCOUNT"),
              NUMBER_WORD(pending->delivery_count), bytes_of("FORCE"), bytes_of("JUSTID"));
}

int64_t stream_idle_since(int64_t time)
{
    int64_t idle;
    return __builtin_sub_overflow(clock_now(), time, &idle) || idle < 0 ? 0 : idle;
}
