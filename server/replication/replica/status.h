/* Which primary this server should follow, and how far the link to it has got. For any thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    PRIMARY_HOST_SIZE = 256
};

struct primary_address {
    char host[PRIMARY_HOST_SIZE]; /* empty for none */
    int port;
};

enum link_stage {
    LINK_DOWN,
    LINK_CONNECTING,
    LINK_SHAKING_HANDS,
    LINK_SYNCING,
    LINK_UP
};

/* Times are in monotonic microseconds. */
struct link_status {
    struct primary_address primary;
    enum link_stage stage;
    int64_t down_since; /* 0 if it has never been up */
    int64_t heard_at;
    int64_t snapshot_size, snapshot_received; /* the first is 0 if it is not known */
    int64_t unapplied;                        /* bytes of the stream */
    bool has_refused_snapshot;                /* of this primary's, since the link was last up */
};

struct link_status link_status(void);

/* Needs a roaming transaction. The present link is from then on cancelled. */
void status_set_primary(const struct primary_address *primary);
/* So the answer holds until a roaming transaction ends. */
bool link_is_cancelled(void);
/* Makes the alarm readable, which fails whatever the link waits for. */
void link_interrupt(void);

/* For the link's thread. */

/* Call once. Returns the alarm, or -1 with errno set. */
int link_open_alarm(void);
/* Silences the alarm, and starts a link that is not cancelled. Returns whether the last one was. */
bool status_begin_link(struct primary_address *primary);
void status_set_stage(enum link_stage stage);
void status_note_input(void);
void status_note_unapplied(int64_t unapplied);
void status_note_snapshot(int64_t size, int64_t received);
void status_note_refusal(void);
