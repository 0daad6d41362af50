/* The thread that follows the primary, whenever there is one, and connects again after a break. */
#pragma once

#include "server/replication/replica/uplink.h"

/* For the main thread. It starts with the server, and connects to nothing until it is released. */
void follower_start(void);
void follower_release(void);
void follower_stop(void);

/* The life of a link that has connected, on a thread that is attached to the store. */
void follower_follow(struct uplink *link);
