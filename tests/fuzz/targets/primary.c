/* A byte of choices, and then all that a primary sends on one connection. */
#include <sys/socket.h>
#include <unistd.h>

#include "protocol/rdb/format.h"
#include "protocol/words.h"
#include "server/base/memory.h"
#include "server/config/replication_settings.h"
#include "server/replication/replica/follower.h"
#include "server/replication/stream/repl_backlog.h"
#include "server/snapshot/condition.h"
#include "tests/fuzz/host.h"
#include "tests/fuzz/phrases.h"
#include "tests/fuzz/samples.h"
#include "tests/fuzz/world.h"

#define GREETING "+PONG\r\n+OK\r\n+OK\r\n+OK\r\n-ERR\r\n"
#define ID "0123456789012345678901234567890123456789"
#define MARK "abcdefghijabcdefghijabcdefghijabcdefghij"

enum {
    HAS_HISTORY = 1,
    /* The rest of the byte. So many fit in the socket's buffer, and so do the answers to them. */
    MOST_PIECES = 64
};

void __wrap_uplink_stand_by(struct uplink *link);

/* A full sync waits for the background, which here runs only when it is told to. */
void __wrap_uplink_stand_by(struct uplink *link)
{
    (void)link;
    world_settle();
}

/* Each piece is a packet, and so one read. Returns the offset reached, or -1 if there is none. */
static int64_t follow(struct bytes input, size_t pieces, bool has_history)
{
    int ends[2];
    REQUIRE(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends) == 0);
    for (size_t size = input.length / pieces + 1; input.length;) {
        struct bytes piece = bytes_truncate(input, size);
        REQUIRE(write(ends[1], piece.data, piece.length) == (ssize_t)piece.length);
        input = bytes_after(input, piece.length);
    }
    REQUIRE(shutdown(ends[1], SHUT_WR) == 0);

    if (has_history)
        host_open_backlog();
    host_ask("REPLICAOF 127.0.0.1 0"); /* the host has no thread that would connect */
    struct uplink link = {.socket = {.socket = ends[0], .alarm = -1}};
    status_begin_link(&link.primary);
    follower_follow(&link);
    REQUIRE(*link.socket.failure && snapshot_condition == SNAPSHOT_FINE);
    outbound_close(&link.socket);
    buffer_release(&link.input);
    close(ends[1]);

    struct repl_backlog_status backlog = repl_backlog_status();
    host_reset();
    return backlog.is_open ? backlog.end.offset : -1;
}

static void run(struct bytes input)
{
    if (host_may_loop(input))
        return;
    unsigned choices = fuzz_take_byte(&input);
    int64_t offset = follow(input, 1, choices & HAS_HISTORY);
    world_rewind();
    REQUIRE(follow(input, 1 + choices / 2 % MOST_PIECES, choices & HAS_HISTORY) == offset);
}

/* Takes inline commands, and leaves that buffer empty. */
static void add_as_arrays(struct buffer *output, struct buffer *lines)
{
    struct reply arrays = {0};
    char *text = memory_alloc(lines->length + 1);
    for (struct bytes rest = buffer_bytes(lines); rest.length;) {
        size_t mark = reply_mark(&arrays), count = 0;
        char *space = text;
        for (struct bytes line = fuzz_take_line(&rest), word;
             words_next(&line, &space, &word) == WORD_FOUND; count++)
            reply_bulk(&arrays, word);
        reply_header_at(&arrays, mark, reply_array, count);
    }
    buffer_append(output, buffer_bytes(&arrays.buffer));
    memory_free(text);
    buffer_release(&arrays.buffer);
    buffer_release(lines);
}

static void write_full_sync(struct bytes value)
{
    struct buffer snapshot = {0}, lines = {0}, seed = {0};
    unsigned type = fuzz_take_byte(&value);
    buffer_append(&snapshot, LITERAL("REDIS0010\xfa\x0erepl-stream-db\xc0\1\xfe\1"
                                     "\xfc\1\0\0\0\0\0\0\0"));
    buffer_printf(&snapshot, "%c%s", type, type == RDB_FUNCTION ? "" : "\1k");
    buffer_append(&snapshot, value);
    buffer_append(&snapshot, LITERAL("\xff\0\0\0\0\0\0\0\0"));

    bool is_marked = fuzz_choose(3);
    buffer_printf(&seed, "%c" GREETING "\n+FULLRESYNC " ID " 7\r\n\n", (int)fuzz_choose(256));
    if (is_marked)
        buffer_printf(&seed, "$EOF:" MARK "\r\n");
    else
        buffer_printf(&seed, "$%zu\r\n", snapshot.length);
    buffer_append(&seed, buffer_bytes(&snapshot));
    buffer_append(&seed, bytes_of(is_marked ? MARK : ""));
    buffer_printf(&lines, "PING\nCOPY k l\nPERSIST k\nREPLCONF GETACK *\n");
    add_as_arrays(&seed, &lines);
    fuzz_seed_buffer(&seed);
    buffer_release(&snapshot);
}

static void write_partial_sync(const struct command *command)
{
    struct buffer lines = {0}, seed = {0};
    buffer_printf(&seed, "%c" GREETING "+CONTINUE%s\r\n", (int)fuzz_choose(256) | HAS_HISTORY,
                  fuzz_choose(2) ? " " ID : "");
    buffer_printf(&lines, "SELECT 0\n");
    phrases_add_data(&lines, command->group);
    phrases_add_request(&lines, command);
    buffer_printf(&lines, "MULTI\n");
    phrases_add_request(&lines, command);
    phrases_add_request(&lines, command);
    buffer_printf(&lines, "EXEC\n");
    add_as_arrays(&seed, &lines);
    fuzz_seed_buffer(&seed);
}

static void write_seeds(void)
{
    samples_each(write_full_sync);
    for (unsigned id = 0; id < commands_count(); id++)
        if (host_offers(command_by_id(id)) && command_may_write(command_by_id(id)))
            write_partial_sync(command_by_id(id));
}

/* Puts whole commands where one seems to begin. */
static bool mutate(struct bytes input, struct buffer *output)
{
    if (fuzz_choose(2))
        return false;
    struct bytes rest = bytes_after(input, fuzz_choose(input.length + 1));
    const char *next = memmem(rest.data, rest.length, "\n*", 2);
    size_t at = next ? (size_t)(next + 1 - input.data) : input.length;
    struct buffer lines = {0};
    for (size_t left = 1 + fuzz_choose(4); left > 0; left--)
        phrases_add_request(&lines, phrases_choose_command(NULL));
    buffer_append(output, bytes_truncate(input, at));
    add_as_arrays(output, &lines);
    buffer_append(output, bytes_after(input, at));
    return true;
}

static void set_up(void)
{
    host_open();
    /* Otherwise a few bytes could ask for gigabytes, as a primary is entitled to. */
    replication_settings.ignores_maxmemory = false;
}

FUZZ_TARGET("primary", run, .write_seeds = write_seeds, .set_up = set_up, .mutate = mutate)
