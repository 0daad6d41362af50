/*
 * What is done about a client that does not keep up with its replies, or that sends while it waits.
 *
 * Its requests go on running while all clients' unsent replies fit one allowance, and wait after
 * that. Its socket is then best left unread. But it may be writing a whole pipeline before it
 * reads, and a close may lie behind what it has written. So the longer nothing moves, the more of
 * its input is taken in.
 */
#pragma once

#include "server/net/connection.h"

/* For the end of each turn. It may hang up on a client that can never get on. */
void backpressure_review(struct connection *connection);
void backpressure_release(struct backpressure *backpressure);
