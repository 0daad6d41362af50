/* Mock machines, each a folder with a server in it and perhaps a Sentinel. */
#pragma once

#include "tests/support/replication.h"

struct machine {
    enum node_kind kind;
    char *root, *address;
    const char *password; /* or NULL */
    struct server server, sentinel;
};

/* Nothing runs yet. Either kind of server takes lazycache's file and unit, and so its steps. */
struct machine machine_install(enum node_kind kind, const char *password);
/* Starts the server, after adding these lines to its file. */
void machine_start(const struct machine *machine, const char *lines);
/* Returns once the server has died of SIGKILL. */
void machine_crash(const struct machine *machine);

/* Returns the last exit status. */
int machine_paste(const struct machine *machine, const char *commands, char **output);
void machine_run(const struct machine *machine, const char *commands);
/* The cut-over's variables and definitions, and then its block that follows these words. */
char *cut_over_step(const struct machine *old, const struct machine *new, const char *words);

/* New connections, logged in. The steps and Sentinel close those that a server has. */
struct node machine_node(struct machine *machine);
struct link *machine_sentinel(const struct machine *machine);
/* For a caller that expects to be cut off, which would fail a link's case. */
struct redisContext *machine_connect(const struct machine *machine);
/* Whether INFO replication has this text. It is false if the server cannot be asked just now. */
bool machine_shows(const struct machine *machine, const char *text);
/* Returns once the replica's link to that primary is up. */
void machine_await_following(const struct machine *replica, const struct machine *primary);
