/* A client's session. One worker owns it, and runs all of its commands. */
#pragma once

#include <pthread.h>
#include <sys/queue.h>

#include "protocol/reply.h"
#include "server/base/macros.h"
#include "server/commands/core/command.h"

enum {
    CLIENT_ADDRESS_SIZE = 120
};

enum client_label {
    LABEL_NAME,
    LABEL_LIBRARY_NAME,
    LABEL_LIBRARY_VERSION,
    LABEL_COUNT
};

struct client {
    /* Only for the owner. */
    struct reply reply;
    bool is_authenticated;
    bool closes_after_reply;
    bool is_waiting;   /* it runs no command until client_resume() clears this */
    int64_t resume_at; /* monotonic microseconds at which to call that anyway; 0 for never */
    struct transaction *transaction; /* from MULTI to EXEC */
    struct waiter *waiter;           /* while it is blocked */
    LIST_HEAD(, watch) watches;

    /* Written by the owner, and read by any thread. */
    _Atomic unsigned db;
    _Atomic bool uses_resp3;
    _Atomic int64_t queued_commands; /* -1 outside MULTI */
    _Atomic size_t queued_bytes;
    _Atomic int64_t active_at;
    _Atomic size_t input_bytes, output_bytes, buffer_memory;
    const struct command *_Atomic last_command;

    /* Written by any thread. */
    _Atomic bool is_killed;
    _Atomic bool has_mail;
    _Atomic bool watched_key_changed;
    _Atomic int wait_state;

    pthread_mutex_t lock; /* guards these two, and is taken after any other lock */
    struct buffer mail;
    char *labels[LABEL_COUNT];

    /* Fixed. */
    uint64_t id;
    int socket;
    bool is_local, is_unix;
    int64_t created_at;
    char address[CLIENT_ADDRESS_SIZE], local_address[CLIENT_ADDRESS_SIZE];
    void (*wake)(struct client *client); /* gives it a turn soon; for any thread */

    TAILQ_ENTRY(client) link; /* guarded by the list of clients */
};

/* The client starts zeroed but for its fixed fields, of which this sets the id. */
void client_open(struct client *client);

/* For the owner. */

/* Afterwards no other thread knows of the client. */
void client_close(struct client *client);
/* Takes in mail, and ends a wait that is over. */
void client_resume(struct client *client);
void client_collect_mail(struct client *client);
/* Back to how it was when it connected. */
void client_reset(struct client *client);
bool client_must_authenticate(const struct client *client);
/* Whether `timeout` applies to it. */
bool client_may_time_out(const struct client *client);
void client_set_resp3(struct client *client, bool is_resp3);
/* Empty text removes the label. */
void client_set_label(struct client *client, enum client_label label, struct bytes text);

/* For any thread that has the client from a list which client_close() takes it off. */

/* Queues encoded replies, which the client gets in order, between its own. */
void client_send(struct client *client, struct bytes replies);
void client_kill(struct client *client);

/* Visits every client in order of id, with the list locked. */
void clients_each(void (*visit)(void *context, struct client *), void *context);
size_t clients_count(void);
