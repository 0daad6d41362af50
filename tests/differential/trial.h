/* Plays requests to lazycache and to Redis, and finds the first place where they part. */
#pragma once

#include "tests/differential/peer.h"

enum side {
    OURS,
    REDIS,
    SIDE_COUNT
};

/* In a request, stands for what the other server last gave to DUMP. */
#define DUMPED "dumped"

/* Undoes what <small-limits> does to collections. */
#define USUAL_LIMITS                                                                       \
    "hash-max-listpack-entries 128 hash-max-listpack-value 64 set-max-intset-entries 512 " \
    "zset-max-listpack-entries 128 zset-max-listpack-value 64 list-max-listpack-size -2 "  \
    "stream-node-max-entries 100 stream-node-max-bytes 4096"

struct trial {
    struct contestant {
        struct peer client, control, listener;
        char client_id[24];
        struct bytes payload; /* from DUMP */
    } sides[SIDE_COUNT];
    struct arena arena; /* cleared before each play */
    int64_t started_at;

    bool is_queueing;
    const struct step **queued;
    size_t queued_count;

    struct buffer divergence; /* empty if there was none */
    char culprit[32];         /* the command at which they parted */
};

/* One request and its two answers. */
struct exchange {
    struct trial *trial;
    const struct request *request;
    struct answer answers[SIDE_COUNT];
};

/* A way in which answers may differ. */
struct rule {
    /* Makes the answers equal if they differ only in that way. */
    void (*reconcile)(struct exchange *exchange);
    bool asks_servers; /* so that it cannot serve inside a transaction or a script */
};

struct step {
    struct request request;
    const struct rule *rule;
};

void trial_open(struct trial *trial);
void trial_close(struct trial *trial);

/* From empty servers, compares every reply, then the events, then the data. True if all agree. */
bool trial_play(struct trial *trial, const struct step *steps, size_t count);

/* For rules. */
struct answer trial_ask(struct trial *trial, enum side side, const struct request *request);
bool trial_step(struct trial *trial, const struct step *step);
/* In milliseconds: the most by which the servers can disagree on when something happened. */
int64_t trial_elapsed(const struct trial *trial);
