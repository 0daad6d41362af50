#include "server/replication/primary/acknowledgements.h"

#include "server/clients/blocked.h"

/* Taken before the list of replicas. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, acknowledgement_wait) waits = LIST_HEAD_INITIALIZER(waits);
static int64_t asked_at = -1; /* the offset of the latest write that replicas were asked about */

static bool end_if_met_locked(const struct acknowledgement_wait *wait)
{
    return replicas_caught_up(wait->offset) >= wait->replicas &&
           blocked_interrupt(wait->client, TIMED_OUT);
}

void acknowledgements_note(struct replica *replica, int64_t offset)
{
    if (offset > replica->acknowledged)
        replica->acknowledged = offset;
    replicas_review();
    pthread_mutex_lock(&lock);
    const struct acknowledgement_wait *wait;
    LIST_FOREACH (wait, &waits, link)
        end_if_met_locked(wait);
    pthread_mutex_unlock(&lock);
}

static void request_locked(int64_t offset)
{
    if (offset == asked_at)
        return;
    asked_at = offset;
    repl_backlog_append_signal(bytes_of("*3\r\n$8\r\nREPLCONF\r\n$6\r\nGETACK\r\n$1\r\n*\r\n"));
}

void acknowledgements_request(int64_t offset)
{
    pthread_mutex_lock(&lock);
    request_locked(offset);
    pthread_mutex_unlock(&lock);
}

void acknowledgements_await(struct acknowledgement_wait *wait)
{
    pthread_mutex_lock(&lock);
    LIST_INSERT_HEAD(&waits, wait, link);
    if (!end_if_met_locked(wait))
        request_locked(wait->offset);
    pthread_mutex_unlock(&lock);
}

void acknowledgements_stop_waiting(struct acknowledgement_wait *wait)
{
    pthread_mutex_lock(&lock);
    LIST_REMOVE(wait, link);
    pthread_mutex_unlock(&lock);
}
