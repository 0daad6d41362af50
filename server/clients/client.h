/* A client, and the list of them all. One worker owns it, and runs all of its commands. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>
#include <sys/queue.h>

#include "protocol/reply.h"
#include "server/base/macros.h"
#include "server/catalog/command.h"

enum {
    CLIENT_ADDRESS_SIZE = 120
};

enum client_label {
    LABEL_NAME,
    LABEL_LIBRARY_NAME,
    LABEL_LIBRARY_VERSION,
    LABEL_COUNT
};

/* States that most clients are never in. They share a word, so that one test rules them all out. */
enum client_mode {
    CLIENT_IN_MULTI = 1 << 0,
    CLIENT_SUBSCRIBED = 1 << 1,
    CLIENT_MONITORS = 1 << 2,
    CLIENT_HELD_BACK = 1 << 3, /* by CLIENT PAUSE or a MIGRATE */
    CLIENT_NO_EVICT = 1 << 4,
    CLIENT_NO_TOUCH = 1 << 5,

    CLIENT_REPLY_OFF = 1 << 6,
    CLIENT_REPLY_SKIP = 1 << 7,
    CLIENT_REPLY_SKIP_NEXT = 1 << 8,
    CLIENT_SILENCED = CLIENT_REPLY_OFF | CLIENT_REPLY_SKIP,

    CLIENT_TRACKS = 1 << 9,
    CLIENT_BCAST = 1 << 10,
    CLIENT_OPTIN = 1 << 11,
    CLIENT_OPTOUT = 1 << 12,
    CLIENT_NOLOOP = 1 << 13,
    CLIENT_CACHING = 1 << 14, /* CLIENT CACHING has reversed the default for the next command */

    CLIENT_REFUSES_SCRIPT = 1 << 15, /* it asked to debug its next script, and cannot */
    CLIENT_THROTTLED = 1 << 16, /* it has filled an outbox that a busy worker has yet to collect */
    CLIENT_DEFERRED = 1 << 17,  /* its next request has begun: see engine/deferral.h */

    CLIENT_IS_REPLICA = 1 << 18,
    CLIENT_IS_PRIMARY = 1 << 19, /* it has no connection: see replication/replica/uplink.h */
};

enum topic_kind {
    TOPIC_CHANNEL,
    TOPIC_PATTERN,
    TOPIC_SHARD,
    TOPIC_KIND_COUNT
};

enum wait_state {
    NOT_WAITING,
    WAITING,
    BEING_SERVED,
    SERVED,
    TIMED_OUT,
    INTERRUPTED,
    DEMOTED /* the server has become a replica */
};

/* Why others count a client as gone, though its own thread has yet to close it. */
enum departure {
    DEPARTURE_KILLED = 1 << 0,
    DEPARTURE_LAST_REPLY = 1 << 1 /* which it may have read by now */
};

struct client {
    /* Only for the owner. */
    struct reply reply;
    bool is_authenticated;
    bool closes_after_reply;
    bool has_left_arrears; /* by its last write: see engine/write_stall.h */
    bool is_waiting;       /* it runs no command until session_resume() clears this */
    int64_t resume_at;     /* monotonic microseconds at which to call that anyway; 0 for never */
    struct transaction *transaction; /* from MULTI to EXEC */
    struct waiter *waiter;           /* while it is blocked */
    struct deferral *deferral;
    struct replica *replica; /* from its first REPLCONF or PSYNC */
    struct watches *watches;
    struct subscriptions *subscriptions;
    struct listener *prefixes; /* of BCAST */
    size_t earlier_outbox_length;
    struct {
        uint64_t id;
        size_t bytes;
    } fullest_outbox; /* while it is throttled */

    /* Written by the owner, and read by any thread. */
    _Atomic uint32_t modes;
    struct user *_Atomic user; /* another thread needs a read section to follow it */
    _Atomic unsigned db;
    _Atomic bool uses_resp3;
    _Atomic int64_t queued_commands; /* -1 outside MULTI */
    _Atomic size_t queued_bytes;
    _Atomic int64_t active_at;
    _Atomic size_t input_bytes, output_bytes, output_peak;
    _Atomic size_t buffer_memory, output_capacity; /* the first includes the second */
    _Atomic size_t subscription_counts[TOPIC_KIND_COUNT];
    _Atomic size_t watch_count;
    _Atomic size_t remembered_bytes; /* for its watches, subscriptions, prefixes and wait */
    _Atomic uint64_t redirect;       /* the id of the client that gets its invalidations, or 0 */
    const struct command *_Atomic last_command;

    /* Written by any thread. */
    _Atomic bool is_killed;
    _Atomic bool outbox_is_filled;
    _Atomic size_t outbox_bytes; /* for a replica, what the stream has in store for it */
    _Atomic bool redirect_is_broken;
    _Atomic bool watched_key_changed;
    _Atomic int wait_state;
    _Atomic unsigned departures;

    pthread_mutex_t lock; /* guards these four, and is taken after any other lock */
    struct buffer outbox;
    size_t outbox_before_wakeup; /* its length when the wait ended */
    char *labels[LABEL_COUNT];
    struct {
        int64_t measured_at, shrank_at; /* monotonic microseconds */
        size_t bytes;
    } backlog;

    /* Fixed. */
    uint64_t id;
    int socket;
    bool is_local, is_unix, is_tls;
    int64_t created_at;
    char address[CLIENT_ADDRESS_SIZE], local_address[CLIENT_ADDRESS_SIZE];
    void (*wake)(struct client *client); /* gives it a turn soon; for any thread */

    TAILQ_ENTRY(client) link;        /* guarded by the list of clients */
    LIST_ENTRY(client) monitor_link; /* guarded by the list of monitors */
    int64_t over_soft_limit_since;   /* only for limits_upkeep() */
    struct {
        uint64_t unit;
        size_t bytes;
    } held; /* what a script has in store for it; guarded by the lock on announcements */
};

/* Whether it is in any of the modes. */
static inline bool client_is(const struct client *client, uint32_t modes)
{
    return RELAXED_LOAD(client->modes) & modes;
}

static inline bool client_has_departed(const struct client *client)
{
    return client->departures;
}

/* Gives it an id, lists it and wakes it. */
void client_register(struct client *client);

/* For the owner. */

/* Takes it off the list, and frees what it holds. */
void client_unregister(struct client *client);
/* Whether `timeout` applies to it. */
bool client_may_time_out(const struct client *client);
/* Whether it is subscribed in RESP2, which cannot tell a message from a reply. */
bool client_only_listens(const struct client *client);
void client_set_mode(struct client *client, uint32_t modes, bool is_on);
/* Set before a write that may be its last, and cleared if that leaves some unsent. */
void client_set_departing(struct client *client, bool is_departing);
/* Empty text removes the label. */
void client_set_label(struct client *client, enum client_label label, struct bytes text);

/* For any thread that has the client from a list which session_close() takes it off. */
void client_kill(struct client *client);

/* Visits every client in order of id, with the list locked. */
void clients_each(void (*visit)(void *context, struct client *), void *context);
/* The same for one client. Returns whether it exists, which is all that a NULL `visit` asks. */
bool clients_visit(uint64_t id, void (*visit)(void *context, struct client *), void *context);
/* The same, except that one which has departed does not exist. */
bool clients_visit_present(uint64_t id, void (*visit)(void *context, struct client *),
                           void *context);
/* Gives it a turn soon, if it exists. */
void client_wake_by_id(uint64_t id);
void clients_wake_all(void);
size_t clients_count(void);

/* Whether a tally of clients may include some that have departed. Ask before reading the tally. */
bool clients_are_departing(void);
/* Counts those that have not, and that match. NULL matches all. */
size_t clients_count_present(bool (*matches)(const struct client *));
