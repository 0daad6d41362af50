#include "server/engine/deferral.h"

#include <errno.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "server/base/thread.h"
#include "server/clients/client.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t thread_ended = PTHREAD_COND_INITIALIZER;
static size_t thread_count;
/* Each thread joins the one that ended before it, so that only the last is left to wait for. */
static pthread_t last_ended;
static bool has_last_ended;

static void let_go(struct deferral *deferral)
{
    if (--deferral->references > 0)
        return;
    if (deferral->alarm >= 0)
        close(deferral->alarm);
    deferral->destroy(deferral);
}

static void *run(void *argument)
{
    struct deferral *deferral = argument;
    deferral->work(deferral);
    deferral->is_working = false;
    client_wake_by_id(deferral->client_id);
    let_go(deferral);

    pthread_mutex_lock(&lock);
    pthread_t earlier = last_ended;
    bool has_earlier = has_last_ended;
    last_ended = pthread_self();
    has_last_ended = true;
    thread_count--;
    pthread_cond_signal(&thread_ended);
    pthread_mutex_unlock(&lock);
    if (has_earlier)
        pthread_join(earlier, NULL);
    return NULL;
}

static bool start_thread(const char *name, struct deferral *deferral)
{
    pthread_t thread;
    deferral->references++;
    deferral->is_working = true;
    pthread_mutex_lock(&lock);
    bool has_started = thread_start(&thread, name, run, deferral);
    thread_count += has_started;
    pthread_mutex_unlock(&lock);
    deferral->references -= !has_started;
    return has_started;
}

void deferral_start(const struct call *call, struct deferral *deferral)
{
    struct client *client = call->client;
    if (!client->deferral) {
        client->deferral = deferral;
        client->remembered_bytes += deferral->bytes;
        client_set_mode(client, CLIENT_DEFERRED, true);
        deferral->client_id = client->id;
        deferral->references = 1;
        deferral->alarm = eventfd(0, EFD_CLOEXEC);
    }
    if (deferral->alarm < 0)
        reply_error(call->reply, "ERR Cannot open a descriptor: %s", strerror(errno));
    else if (!start_thread(call->command->name, deferral))
        reply_error(call->reply, "ERR Cannot start a thread: %s. See " THREAD_LIMITS ".",
                    strerror(errno));
    else
        return;
    deferral_end(client);
}

void deferral_end(struct client *client)
{
    struct deferral *deferral = client->deferral;
    if (!deferral)
        return;
    client->deferral = NULL;
    client->remembered_bytes -= deferral->bytes;
    client_set_mode(client, CLIENT_DEFERRED, false);
    if (deferral->is_working)
        eventfd_write(deferral->alarm, 1);
    deferral->end(deferral);
    let_go(deferral);
}

void deferrals_finish(void)
{
    pthread_mutex_lock(&lock);
    while (thread_count)
        pthread_cond_wait(&thread_ended, &lock);
    pthread_mutex_unlock(&lock);
    if (has_last_ended)
        pthread_join(last_ended, NULL);
}
