#include "server/engine/slowlog.h"

#include "server/base/clock.h"
#include "server/base/memory.h"
#include "server/clients/client.h"
#include "server/config/monitoring_settings.h"
#include "server/engine/secrets.h"

enum {
    FIELD_COUNT = 6
};

struct entry {
    TAILQ_ENTRY(entry) link;
    int64_t id;
    struct reply fields; /* those after the id, which both protocols encode alike */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static TAILQ_HEAD(entries, entry) entries = TAILQ_HEAD_INITIALIZER(entries); /* newest first */
static int64_t entry_count, next_id;

static void reply_arguments(struct reply *reply, const struct call *call)
{
    size_t most = (size_t)monitoring_settings.slowlog_entry_max_argc;
    size_t longest = (size_t)monitoring_settings.slowlog_entry_max_string_len;
    size_t count = call->argc < most ? call->argc : most;
    struct buffer text = {0};
    reply_array(reply, count);
    for (size_t i = 0; i < count; i++, text.length = 0) {
        struct bytes argument = secrets_shown_argument(call, i);
        if (i == count - 1 && count < call->argc) {
            buffer_printf(&text, "... (%zu more arguments)", call->argc - i);
        } else {
            buffer_append(&text, bytes_truncate(argument, longest));
            if (argument.length > longest)
                buffer_printf(&text, "... (%zu more bytes)", argument.length - longest);
        }
        reply_bulk(reply, buffer_bytes(&text));
    }
    buffer_release(&text);
}

static void trim_locked(int64_t length)
{
    for (struct entry *oldest = TAILQ_LAST(&entries, entries), *next; entry_count > length;
         oldest = next, entry_count--) {
        next = TAILQ_PREV(oldest, entries, link);
        TAILQ_REMOVE(&entries, oldest, link);
        buffer_release(&oldest->fields.buffer);
        memory_free(oldest);
    }
}

void slowlog_add(const struct call *call, int64_t microseconds)
{
    const char *name = call->client->labels[LABEL_NAME];
    struct reply fields = {0};
    reply_integer(&fields, clock_unix_microseconds() / 1000000);
    reply_integer(&fields, microseconds);
    reply_arguments(&fields, call);
    reply_text(&fields, call->client->address);
    reply_text(&fields, name ? name : "");
    if (fields.buffer.failed) {
        buffer_release(&fields.buffer);
        return;
    }

    struct entry *entry = memory_alloc(sizeof *entry);
    pthread_mutex_lock(&lock);
    *entry = (struct entry){.id = next_id++, .fields = fields};
    TAILQ_INSERT_HEAD(&entries, entry, link);
    entry_count++;
    trim_locked(monitoring_settings.slowlog_max_len);
    pthread_mutex_unlock(&lock);
}

void slowlog_reply(struct reply *reply, int64_t count)
{
    pthread_mutex_lock(&lock);
    count = count < 0 || count > entry_count ? entry_count : count;
    reply_array(reply, (size_t)count);
    for (const struct entry *entry = TAILQ_FIRST(&entries); count-- > 0;
         entry = TAILQ_NEXT(entry, link)) {
        reply_array(reply, FIELD_COUNT);
        reply_integer(reply, entry->id);
        buffer_append(&reply->buffer, buffer_bytes(&entry->fields.buffer));
    }
    pthread_mutex_unlock(&lock);
}

int64_t slowlog_length(void)
{
    pthread_mutex_lock(&lock);
    int64_t length = entry_count;
    pthread_mutex_unlock(&lock);
    return length;
}

void slowlog_clear(void)
{
    pthread_mutex_lock(&lock);
    trim_locked(0);
    pthread_mutex_unlock(&lock);
}
