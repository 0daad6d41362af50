/*
 * The replicas of this server, which may be a replica itself. Each is a client, whose worker feeds
 * it (feed.h), so it has TLS, CLIENT KILL and an output limit like any other.
 */
#pragma once

#include <sys/types.h>

#include "protocol/rdb/writer.h"
#include "server/clients/client.h"
#include "server/replication/stream/repl_backlog.h"

enum {
    REPLICA_HOST_SIZE = 256
};

/* Each stage belongs to the client's owner, except that the main thread ends the second. */
enum replica_stage {
    REPLICA_SHAKES_HANDS,
    REPLICA_AWAITS_SNAPSHOT,
    REPLICA_HAS_SNAPSHOT, /* and has yet to be told so */
    REPLICA_AWAITS_FILE,  /* whose length must be sent first */
    REPLICA_GETS_SNAPSHOT,
    REPLICA_MAY_CONTINUE, /* with no snapshot, and has yet to be told so */
    REPLICA_ONLINE
};

enum snapshot_outcome {
    SNAPSHOT_IS_BEING_MADE,
    SNAPSHOT_WAS_MADE,
    SNAPSHOT_HAS_FAILED
};

struct replica {
    struct client *client;
    _Atomic enum replica_stage stage;

    /* What it has said of itself. None of it changes after the handshake. */
    char host[REPLICA_HOST_SIZE];
    int64_t port;
    bool takes_end_mark, takes_new_id, acknowledges;
    bool wants_only_snapshot, omits_keys, omits_functions;
    struct rdb_audience reads;
    bool lacks_field_ttls; /* if it has not said so, it still may */

    _Atomic bool is_put_off; /* it needs a snapshot, and could not read one now */

    struct repl_position start; /* where the stream was when its sync began */
    struct repl_cursor cursor;
    struct {
        int source; /* a pipe or a file, or -1 */
        bool is_piped, has_field_ttls;
        char end_mark[REPLICATION_ID_LENGTH + 1]; /* of a piped one, whose length is unknown */
        off_t sent;
        _Atomic enum snapshot_outcome outcome;
    } snapshot;

    /* Times are in monotonic microseconds. */
    _Atomic int64_t acknowledged; /* an offset, or -1 */
    _Atomic int64_t fed;          /* an offset, or -1 until it takes the stream */
    _Atomic int64_t heard_at;
    int64_t kept_alive_at;
    bool has_more; /* to be fed once its output has gone */
    TAILQ_ENTRY(replica) link;

    /* For net/relay.h. */
    bool is_relayed;
    LIST_ENTRY(replica) relay_link;
};

/* For the client's owner. */

/* Makes it on first use. */
struct replica *replica_of(struct client *client);
/* Ends the handshake. From now on the client gets the stream and no replies. */
void replica_enlist(struct replica *replica, enum replica_stage stage);
/* For any client that is closing, replica or not. */
void replica_forget(struct client *client);

/* For any thread. A visitor runs with the list locked, and must not write to the stream. */

void replicas_each(void (*visit)(void *context, struct replica *), void *context);
size_t replicas_count(void);
void replicas_wake(void);
/* How many are online and have acknowledged the offset. */
int64_t replicas_caught_up(int64_t offset);
/* In seconds, since it was last heard from. */
int64_t replica_lag(const struct replica *replica);
/* Brings REPLICATION_LACKS_REPLICAS up to date. Returns how many count, or -1 if none need to. */
int64_t replicas_review(void);
