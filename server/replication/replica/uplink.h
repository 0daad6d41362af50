/* One connection to the primary. Any call that returns false has set `socket.failure`. */
#pragma once

#include "server/clients/client.h"
#include "server/replication/replica/status.h"
#include "server/transport/outbound.h"

struct uplink {
    struct outbound socket;
    struct primary_address primary;
    struct client client; /* that the primary's commands run as */
    struct buffer input;
    size_t taken;
    int64_t heard_at, kept_alive_at; /* monotonic microseconds */
    bool was_sent_rubbish;           /* so the next try would probably fare no better */
};

#define uplink_fail(link, ...) outbound_fail(&(link)->socket, __VA_ARGS__)

static inline struct bytes uplink_input(const struct uplink *link)
{
    return bytes_after(buffer_bytes(&link->input), link->taken);
}

/* Fails if the link is no longer wanted. */
bool uplink_goes_on(struct uplink *link);
/* Waits a moment for more input, and fails once there has been none for repl-timeout. */
bool uplink_receive(struct uplink *link);
/* The next line that is not empty, without its ending. It lasts until more is received. */
bool uplink_read_line(struct uplink *link, struct bytes *line);
/* A command. Its words end with NULL. */
bool uplink_send(struct uplink *link, const char *const *words);
#define UPLINK_SEND(link, ...) uplink_send(link, (const char *const[]){__VA_ARGS__, NULL})

/*
 * Begins a batch and a roaming transaction, in which nothing else can change the server's role or
 * take its offset. Returns false, perhaps with no failure, if a script is in the way.
 */
bool uplink_try_roaming(struct uplink *link);
/* The same, and waits for any script. */
bool uplink_roam(struct uplink *link);
/* Serves the clients that waited for what was written, and ends both. */
void uplink_end_roaming(void);
/* For while the server cannot take more. The primary is not blamed for that silence. */
void uplink_stand_by(struct uplink *link);
