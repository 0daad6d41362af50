/* A client that plays a sequence in short pipelines, and may be left waiting in between. */
#pragma once

#include "tests/differential/sequence.h"

struct player {
    struct peer peer, control;
    const char *id, *migration_port;
    struct arena arena;
    struct sequence sequence;
    size_t answered, sent; /* counts of steps */
    size_t checked;        /* the steps before this one have been seen to reach the replica */
    unsigned turns_waited;
    bool has_failed;      /* at the last step answered */
    struct bytes payload; /* from DUMP */
    int64_t times_served; /* after it was seen to block */
};

void player_open(struct player *player, const struct server *server, int migration_port);
void player_close(struct player *player);

/* Gives it a new sequence and a database. */
void player_deal(struct player *player, const struct family *focus, uint64_t seed, size_t db);
void player_omit(struct player *player, bool (*is_unwanted)(const struct request *request));
bool player_is_done(const struct player *player);
/* NULL if there is no such command. */
const struct command *player_command_at(const struct player *player, size_t step);

/* Sends up to so many steps, or none while it waits. Returns how many. */
size_t player_send(struct player *player, size_t most);
/* Takes the replies. A command that has blocked for `patience` such calls is made to time out. */
void player_receive(struct player *player, unsigned patience);

/* Prints the unchecked steps that have that word. */
void player_recount(const struct player *player, const char *word, struct buffer *out);
