#include "server/transport/idle.h"

#include <pthread.h>

#include "server/base/clock.h"
#include "server/base/memory.h"

enum {
    MOST_KEPT = 64,
    KEPT_MICROSECONDS = 10 * 1000 * 1000
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static _Atomic size_t count;
static struct idle {
    struct outbound outbound;
    struct bytes label;
    int64_t since;
} kept[MOST_KEPT];

void idle_outbound_keep(struct bytes label, struct outbound *outbound)
{
    pthread_mutex_lock(&lock);
    if (count < MOST_KEPT) {
        kept[count++] = (struct idle){
            *outbound, {memory_duplicate(label), label.length}, clock_monotonic_microseconds()};
        *outbound = OUTBOUND_UNCONNECTED(-1);
    }
    pthread_mutex_unlock(&lock);
    outbound_close(outbound);
}

static struct outbound remove_locked(size_t index)
{
    struct idle idle = kept[index];
    kept[index] = kept[--count];
    memory_free((char *)idle.label.data);
    return idle.outbound;
}

bool idle_outbound_take(struct bytes label, struct outbound *outbound)
{
    bool is_found = false;
    pthread_mutex_lock(&lock);
    for (size_t i = count; !is_found && i-- > 0;)
        if ((is_found = bytes_equal(kept[i].label, label)))
            *outbound = remove_locked(i);
    pthread_mutex_unlock(&lock);
    return is_found;
}

static void close_older_than(int64_t time)
{
    pthread_mutex_lock(&lock);
    for (size_t i = count; i-- > 0;) {
        if (kept[i].since < time) {
            struct outbound outbound = remove_locked(i);
            outbound_close(&outbound);
        }
    }
    pthread_mutex_unlock(&lock);
}

void idle_outbounds_tick(void)
{
    close_older_than(clock_monotonic_microseconds() - KEPT_MICROSECONDS);
}

void idle_outbounds_close(void)
{
    close_older_than(INT64_MAX);
}

size_t idle_outbounds_count(void)
{
    return count;
}
