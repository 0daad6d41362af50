/*
 * The queue of this thread's connections that need a turn. libevent's callbacks only add to it. The
 * turns come afterwards, so that several can share a system call.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct connection;

/* `end_turn` is called as each turn ends. It returns false if the connection is no longer ours. */
void turns_attach_thread(bool (*end_turn)(struct connection *));
/* Takes only as many connections together as have that much in buffers, which the thread keeps. */
void turns_limit_buffers(size_t bytes);
void turns_give(struct connection *connection);
bool turns_are_due(void);
/* One turn for each connection that is waiting. A long script may call this from inside its own. */
void turns_take(void);
