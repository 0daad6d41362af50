/* The commands that a client has queued since MULTI. */
#pragma once

#include "server/engine/call.h"

#define EXEC_ABORTED "EXECABORT Transaction discarded because of"

struct transaction {
    struct call **calls;
    size_t count, capacity;
    uint32_t flags; /* of all its commands together */
    bool is_refused;
};

void transaction_begin(struct client *client);
/* Returns false, having replied with an error, if memory ran out. */
bool transaction_queue(const struct call *call);
/* A call was refused with the error at `mark`, so any transaction must not run. */
void transaction_refuse(const struct call *call, size_t mark);
/* Turns the error at `mark` into the reason why EXEC gave up. */
void transaction_abort(const struct call *call, size_t mark);
/* As command_may_write(), and for EXEC whether any queued command may. */
bool request_may_write(const struct call *call);
/* Not quite the opposite: DEBUG may write, though no pause holds it back. */
bool request_only_reads(const struct call *call);
/* The command's flags, and for EXEC only those that each queued command has too. */
uint32_t request_common_flags(const struct call *call);
/* Forgets the queued commands, if any, and the watched keys. */
void transaction_discard(struct client *client);
