#include "server/engine/denials.h"

#include "server/base/clock.h"
#include "server/base/memory.h"
#include "server/clients/description.h"
#include "server/config/access_settings.h"
#include "server/stats/info.h"

enum {
    LONGEST_TEXT = 1024,
    REPEAT_SEARCH_DEPTH = 10,
    REPEAT_MILLISECONDS = 60 * 1000
};

static const char *const reasons[] = {[DENIED_COMMAND] = "command",
                                      [DENIED_KEY] = "key",
                                      [DENIED_LOGIN] = "auth",
                                      [DENIED_CHANNEL] = "channel"};

struct entry {
    TAILQ_ENTRY(entry) link;
    int64_t id, count, first_at, last_at;
    enum denial denial;
    const char *context;
    struct buffer object, user_name, client;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static TAILQ_HEAD(entries, entry) newest_first = TAILQ_HEAD_INITIALIZER(newest_first);
static int64_t entry_count, next_id;
static _Atomic int64_t totals[COUNT_OF(reasons)];

static void remove_locked(struct entry *entry)
{
    TAILQ_REMOVE(&newest_first, entry, link);
    entry_count--;
    buffer_release(&entry->object);
    buffer_release(&entry->user_name);
    buffer_release(&entry->client);
    memory_free(entry);
}

static void trim_locked(int64_t length)
{
    while (entry_count > length)
        remove_locked(TAILQ_LAST(&newest_first, entries));
}

static bool repeats(const struct entry *entry, const struct entry *earlier)
{
    return entry->denial == earlier->denial && entry->context == earlier->context &&
           entry->last_at - earlier->last_at <= REPEAT_MILLISECONDS &&
           bytes_equal(buffer_bytes(&entry->object), buffer_bytes(&earlier->object)) &&
           bytes_equal(buffer_bytes(&entry->user_name), buffer_bytes(&earlier->user_name));
}

static struct entry *find_repeated_locked(const struct entry *entry)
{
    struct entry *earlier = TAILQ_FIRST(&newest_first);
    for (int i = 0; earlier && i < REPEAT_SEARCH_DEPTH; i++, earlier = TAILQ_NEXT(earlier, link))
        if (repeats(entry, earlier))
            return earlier;
    return NULL;
}

static void add_locked(struct entry *entry)
{
    struct entry *earlier = find_repeated_locked(entry);
    entry->id = earlier ? earlier->id : next_id++;
    entry->first_at = earlier ? earlier->first_at : entry->last_at;
    if (earlier) {
        entry->count += earlier->count;
        remove_locked(earlier);
    }
    TAILQ_INSERT_HEAD(&newest_first, entry, link);
    entry_count++;
    trim_locked(access_settings.log_max_len);
}

static const char *context_of(const struct call *call)
{
    if (call->origin == CALL_FROM_SCRIPT)
        return "lua";
    return call->client->transaction ? "multi" : "toplevel";
}

void denials_record(const struct call *call, enum denial denial, struct bytes object,
                    struct bytes user_name)
{
    struct entry *entry = memory_alloc(sizeof *entry);
    *entry = (struct entry){
        .count = 1, .last_at = clock_now(), .denial = denial, .context = context_of(call)};
    buffer_append(&entry->object, bytes_truncate(object, LONGEST_TEXT));
    buffer_append(&entry->user_name, bytes_truncate(user_name, LONGEST_TEXT));
    client_describe(&entry->client, call->client);
    entry->client.length -= entry->client.length > 0; /* its line break */
    totals[denial]++;

    pthread_mutex_lock(&lock);
    add_locked(entry);
    pthread_mutex_unlock(&lock);
}

static void reply_entry(struct reply *reply, const struct entry *entry)
{
    int64_t age = clock_now() > entry->last_at ? clock_now() - entry->last_at : 0;
    reply_map(reply, 10);
    reply_named_integer(reply, "count", entry->count);
    reply_named_text(reply, "reason", reasons[entry->denial]);
    reply_named_text(reply, "context", entry->context);
    reply_named_bulk(reply, "object", buffer_bytes(&entry->object));
    reply_named_bulk(reply, "username", buffer_bytes(&entry->user_name));
    reply_text(reply, "age-seconds");
    reply_double(reply, (double)age / 1000);
    reply_named_bulk(reply, "client-info", buffer_bytes(&entry->client));
    reply_named_integer(reply, "entry-id", entry->id);
    reply_named_integer(reply, "timestamp-created", entry->first_at);
    reply_named_integer(reply, "timestamp-last-updated", entry->last_at);
}

void denials_reply(struct reply *reply, int64_t most)
{
    pthread_mutex_lock(&lock);
    size_t left = (size_t)(most < 0 ? 0 : most < entry_count ? most : entry_count);
    reply_array(reply, left);
    for (struct entry *entry = TAILQ_FIRST(&newest_first); left > 0; left--) {
        reply_entry(reply, entry);
        entry = TAILQ_NEXT(entry, link);
    }
    pthread_mutex_unlock(&lock);
}

void denials_clear(void)
{
    pthread_mutex_lock(&lock);
    trim_locked(0);
    pthread_mutex_unlock(&lock);
}

static void write_denials(struct info *info)
{
    info_counter(info, "acl_access_denied_auth", "Failed logins.", totals[DENIED_LOGIN]);
    info_counter(info, "acl_access_denied_cmd", "Requests refused for their command.",
                 totals[DENIED_COMMAND]);
    info_counter(info, "acl_access_denied_key", "Requests refused for a key.", totals[DENIED_KEY]);
    info_counter(info, "acl_access_denied_channel", "Requests refused for a channel.",
                 totals[DENIED_CHANNEL]);
}
INFO_FIELDS(INFO_STATS, write_denials)

static void reset_denial_totals(void)
{
    for (size_t i = 0; i < COUNT_OF(totals); i++)
        totals[i] = 0;
}
INFO_ON_RESET(reset_denial_totals)
