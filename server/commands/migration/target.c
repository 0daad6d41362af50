#include "server/commands/migration/target.h"

#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/stats/info.h"
#include "server/transport/idle.h"

enum {
    PIECE_SIZE = 256 * 1024,
    LONGEST_ANSWER = 64 * 1024
};

#define NOT_REDIS "it does not answer as Redis would"

void requests_add(struct requests *requests, size_t argc, const struct bytes *argv)
{
    reply_array(&requests->text, argc);
    for (size_t i = 0; i < argc; i++)
        reply_bulk(&requests->text, argv[i]);
    requests->count++;
}

bool take_line(struct bytes *lines, struct bytes *line)
{
    const char *end = memmem(lines->data, lines->length, "\r\n", 2);
    if (!end)
        return false;
    *line = bytes_truncate(*lines, (size_t)(end - lines->data));
    *lines = bytes_after(*lines, line->length + 2);
    return true;
}

static bool fail(struct target *target, const char *step)
{
    target->failed_at = step;
    return false;
}

/* What is not plainly a server's OK must not cost us a key. */
static bool is_answer(struct bytes line)
{
    return bytes_equal(line, bytes_of("+OK")) || bytes_begin_with(line, bytes_of("-"));
}

struct tally {
    size_t lines, bytes;
};

/* Takes in what comes within the timeout, and counts the answers that are whole. */
static bool receive(struct target *target, struct outbound *outbound, int64_t timeout,
                    struct tally *tally)
{
    struct buffer *answers = &target->answers;
    size_t had = answers->length;
    if (!outbound_receive(outbound, answers, timeout))
        return false;
    if ((target->has_timed_out = timeout && answers->length == had))
        return outbound_fail(outbound, "it timed out");

    struct bytes rest = bytes_after(buffer_bytes(answers), tally->bytes), line;
    while (take_line(&rest, &line)) {
        if (!is_answer(line))
            return outbound_fail(outbound, NOT_REDIS);
        *tally = (struct tally){tally->lines + 1, answers->length - rest.length};
    }
    return rest.length <= LONGEST_ANSWER || outbound_fail(outbound, NOT_REDIS);
}

/* Leaves in `answers` those that came and made sense. */
static bool converse(struct target *target, struct outbound *outbound,
                     const struct requests *requests)
{
    struct bytes unsent = buffer_bytes(&requests->text.buffer);
    struct tally tally = {0};
    target->answers.length = 0;
    /* A target whose answers are left unread may stop reading too. */
    while (unsent.length) {
        struct bytes piece = bytes_truncate(unsent, PIECE_SIZE);
        if (!outbound_send(outbound, piece, target->timeout) ||
            (piece.length < unsent.length && !receive(target, outbound, 0, &tally)))
            break;
        unsent = bytes_after(unsent, piece.length);
    }
    while (tally.lines < requests->count && receive(target, outbound, target->timeout, &tally))
        continue;

    /* Answers to what was never asked prove nothing. */
    if (tally.lines > requests->count) {
        outbound_fail(outbound, NOT_REDIS);
        tally = (struct tally){0};
    }
    target->answers.length = tally.bytes;
    return !*outbound->failure || fail(target, unsent.length ? "writing to target instance"
                                                             : "reading to target instance");
}

static bool is_accepted(struct target *target, struct outbound *outbound,
                        const struct requests *requests)
{
    bool is_answered = converse(target, outbound, requests);
    struct bytes answers = buffer_bytes(&target->answers), line;
    target->answers.length = 0;
    if (!is_answered || !take_line(&answers, &line) || line.data[0] != '-')
        return is_answered;
    buffer_append(&target->refusal, line);
    return false;
}

/* No key is sent before these are accepted, or it could land in the wrong database. */
static bool prepare(struct target *target, struct outbound *outbound)
{
    target->failed_at = NULL;
    return is_accepted(target, outbound, &target->login) &&
           is_accepted(target, outbound, &target->selection);
}

static bool open_outbound(struct target *target, struct bytes label, struct outbound *outbound)
{
    int alarm = outbound->alarm;
    if (idle_outbound_take(label, outbound)) {
        outbound->alarm = alarm;
        if (prepare(target, outbound))
            return true;
        if (!target->failed_at || target->has_timed_out)
            return false;
        outbound_close(outbound);
    }
    if (!outbound_connect(outbound, target->host, target->port, target->uses_tls, target->timeout))
        return fail(target, "connecting to the client");
    return prepare(target, outbound);
}

void target_deliver(struct target *target, int alarm)
{
    /* With the login in it, so that nobody gets a connection on another's password. */
    struct buffer label = {0};
    buffer_printf(&label, "%d %u %zu %s", target->uses_tls, target->port, strlen(target->host),
                  target->host);
    buffer_append(&label, buffer_bytes(&target->login.text.buffer));

    target->answers.length = 0;
    struct outbound outbound = OUTBOUND_UNCONNECTED(alarm);
    if (open_outbound(target, label.failed ? bytes_of("") : buffer_bytes(&label), &outbound) &&
        converse(target, &outbound, &target->restores) && !label.failed)
        idle_outbound_keep(buffer_bytes(&label), &outbound);
    if (target->failed_at)
        log_notice("MIGRATE to port %u of %.255s failed: %s.", target->port, target->host,
                   outbound.failure);
    outbound_close(&outbound);
    buffer_release(&label);
}

void target_release(struct target *target)
{
    memory_free(target->host);
    buffer_release(&target->login.text.buffer);
    buffer_release(&target->selection.text.buffer);
    buffer_release(&target->restores.text.buffer);
    buffer_release(&target->answers);
    buffer_release(&target->refusal);
}

static void write_idle_connections(struct info *info)
{
    info_gauge(info, "migrate_cached_sockets", "Connections that MIGRATE is keeping for more keys.",
               (int64_t)idle_outbounds_count());
}
INFO_FIELDS(INFO_STATS, write_idle_connections)
