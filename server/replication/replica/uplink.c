#include "server/replication/replica/uplink.h"

#include <poll.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/lifecycle.h"
#include "server/clients/announcements.h"
#include "server/clients/tracking_broadcast.h"
#include "server/config/replication_settings.h"
#include "server/engine/locking.h"
#include "server/store/stripes.h"
#include "server/store/txn.h"

enum {
    MOMENT_MILLISECONDS = 100,
    STAND_BY_MILLISECONDS = 5,
    LONGEST_LINE = 4096
};

bool uplink_goes_on(struct uplink *link)
{
    if (link_is_cancelled() || lifecycle_is_stopping() || link->client.is_killed)
        uplink_fail(link, "it is no longer wanted");
    return !*link->socket.failure;
}

bool uplink_receive(struct uplink *link)
{
    if (link->taken == link->input.length && link->input.capacity > 4 * (size_t)OUTBOUND_READ_SIZE)
        buffer_release(&link->input);
    else if (link->taken)
        buffer_discard(&link->input, link->taken);
    link->taken = 0;

    size_t old_length = link->input.length;
    if (!uplink_goes_on(link) ||
        !outbound_receive(&link->socket, &link->input, MOMENT_MILLISECONDS))
        return false;
    int64_t now = clock_monotonic_microseconds();
    if (link->input.length == old_length)
        return now - link->heard_at < replication_settings.timeout * 1000000 ||
               uplink_fail(link, "it has been silent for longer than repl-timeout");
    link->heard_at = now;
    status_note_input();
    counter_add(COUNTER_REPLICATION_INPUT_BYTES, (int64_t)(link->input.length - old_length));
    return true;
}

bool uplink_read_line(struct uplink *link, struct bytes *line)
{
    for (*line = bytes_of(""); line->length == 0;) {
        struct bytes input = uplink_input(link);
        const char *end = memchr(input.data, '\n', input.length);
        if (end) {
            size_t length = (size_t)(end - input.data);
            link->taken += length + 1;
            *line = (struct bytes){input.data, length - (length && end[-1] == '\r')};
        } else if (input.length > LONGEST_LINE) {
            return uplink_fail(link, "it does not speak Redis's protocol");
        } else if (!uplink_receive(link)) {
            return false;
        }
    }
    return true;
}

bool uplink_send(struct uplink *link, const char *const *words)
{
    struct reply request = {0};
    size_t count = 0;
    for (; words[count]; count++)
        reply_text(&request, words[count]);
    reply_header_at(&request, 0, reply_array, count);
    if (request.buffer.failed)
        uplink_fail(link, "there is no memory for a request");
    bool is_sent = outbound_send(&link->socket, buffer_bytes(&request.buffer),
                                 replication_settings.timeout * 1000);
    buffer_release(&request.buffer);
    return is_sent;
}

bool uplink_try_roaming(struct uplink *link)
{
    txn_begin_batch();
    if (!txn_lock_and_roam()) {
        txn_end_batch();
        return false;
    }
    unit_begin(&link->client);
    if (uplink_goes_on(link))
        return true;
    uplink_end_roaming();
    return false;
}

bool uplink_roam(struct uplink *link)
{
    while (!uplink_try_roaming(link)) {
        if (!uplink_goes_on(link))
            return false;
        uplink_stand_by(link);
    }
    return true;
}

void uplink_end_roaming(void)
{
    locking_end();
    txn_end_batch();
    broadcast_send_changes();
    stripes_let_others_roam();
}

void uplink_stand_by(struct uplink *link)
{
    poll(NULL, 0, STAND_BY_MILLISECONDS);
    link->heard_at = clock_monotonic_microseconds();
}
