/* Lines of inline commands from two clients. A blank line passes from one to the other. */
#include "tests/fuzz/host.h"
#include "tests/fuzz/phrases.h"

static bool is_answered_once(const struct client *client)
{
    return !client_is(client, ~(uint32_t)CLIENT_IN_MULTI) && !client->outbox_is_filled &&
           !client->is_waiting && !client->is_killed && !client->closes_after_reply &&
           !client->reply.buffer.failed;
}

static bool must_be_answered_once(struct bytes line)
{
    /* UNSUBSCRIBE answers for each channel, and EXEC may hold one. REPLCONF ACK has no reply. */
    return (line.data[0] | ' ') >= 'a' && !bytes_is(bytes_truncate(line, 4), "exec") &&
           !memchr(line.data, '\\', line.length) && !strcasestr(line.data, "subscribe") &&
           !strcasestr(line.data, "replconf");
}

static void run_line(struct client *client, struct bytes line)
{
    struct buffer request = {0};
    buffer_append(&request, line);
    buffer_append(&request, LITERAL("\n\0"));
    REQUIRE(request.data && !request.failed);
    line = (struct bytes){request.data, line.length + 1};

    bool was_plain = is_answered_once(client) && must_be_answered_once(line);
    struct bytes exact = fuzz_copy(line);
    size_t replies = host_run(client, exact);
    if (was_plain && is_answered_once(client) && replies != 1)
        fuzz_fail("%zu replies to %s", replies, line.data);
    fuzz_free(exact);
    buffer_release(&request);
}

static void run(struct bytes input)
{
    if (host_may_loop(input))
        return;
    if (input.length % 2)
        host_open_backlog();
    struct client clients[2];
    host_connect(&clients[0]);
    host_connect(&clients[1]);
    for (size_t turn = 0; input.length;) {
        struct bytes line = fuzz_take_line(&input);
        if (line.length)
            run_line(&clients[turn], line);
        else
            turn = !turn;
    }
    for (size_t i = 0; i < COUNT_OF(clients); i++) {
        host_run(&clients[i], bytes_of(""));
        session_close(&clients[i]);
    }
    host_reset();
}

/* States that take several steps to reach. */
// NOLINTBEGIN(bugprone-suspicious-missing-comma)
static const char *const scenes[] = {
    "WATCH a\nMULTI\nINCR a\nEXEC\nBLMOVE list1 list2 LEFT LEFT 0\n\nRPUSH list1 a b\n",
    "HELLO 3\nCLIENT TRACKING ON\nGET a\nPSUBSCRIBE *\nMONITOR\n\nSET a 1\nPUBSUB CHANNELS\n",
    "HELLO 3\nCLIENT TRACKING ON BCAST PREFIX a PREFIX b\nSUBSCRIBE a\n\nSET a 1\n",
    "XGROUP CREATE stream1 a $ MKSTREAM\nXREADGROUP GROUP a a BLOCK 0 STREAMS stream1 >\n\n"
    "XADD stream1 * a 1\nCOPY stream1 stream2\nRENAME stream1 stream2\n",
    "BZPOPMIN sorted-set1 0\n\nSELECT 1\nZADD sorted-set1 1 a 2 b\nSWAPDB 0 1\n",
    "HSET hash1 a 1\nCOPY hash1 hash2\nSADD set1 a\nCOPY set1 set2 DB 1\nMOVE hash1 1\n",
    "HSETEX hash1 PX 3 FIELDS 2 a 1 b 2\nHPEXPIRE hash1 1 LT FIELDS 1 a\nCOPY hash1 hash2\n"
    "WATCH hash1\nHGETEX hash2 PERSIST FIELDS 1 b\nHRANDFIELD hash1 -2\nHGETDEL hash2 FIELDS 1 a\n",
    "ACL SETUSER user on nopass %R~s* &a +@all (+set ~a)\nAUTH user a\nSET a 1\nSORT set1 BY a\n"
    "EVAL 'return redis.acl_check_cmd(\"get\", \"a\")' 0\nACL LOG\n",
    "EVAL 'return redis.call(unpack(ARGV))' 0 ZADD sorted-set1 1 a\n",
    "FUNCTION LOAD \"#!lua name=a\\nredis.register_function('a',function(k,a) return a end)\"\n"
    "FCALL a 1 a b\nFUNCTION LIST WITHCODE\n",
    "CONFIG SET slowlog-log-slower-than 0\nAUTH a\nSLOWLOG GET\nINFO everything\n",
    "SETRANGE string1 200000 a\nRPUSH list1 a\nSETRANGE string2 100000 a\nAPPEND string2 a\n",
};
// NOLINTEND(bugprone-suspicious-missing-comma)

static void write_seeds(void)
{
    struct buffer text = {0};
    for (unsigned id = 0; id < commands_count(); id++) {
        const struct command *command = command_by_id(id);
        if (!host_offers(command))
            continue;
        phrases_add_data(&text, command->group);
        for (int i = 0; i < 4; i++)
            phrases_add_request(&text, command);
        fuzz_seed_buffer(&text);
    }
    for (size_t i = 0; i < COUNT_OF(scenes); i++)
        fuzz_seed(bytes_of(scenes[i]));
}

/* The position of a `separator` near a random place, or the end. */
static size_t choose_boundary(struct bytes input, char separator)
{
    size_t at = fuzz_choose(input.length + 1);
    while (at < input.length && input.data[at] != separator)
        at++;
    return at + (at < input.length);
}

/* Commands that go with the input's first are the likeliest to find its keys. */
static const char *group_of(struct bytes input)
{
    const char *space = memchr(input.data, ' ', input.length);
    const struct command *first =
        space ? command_by_name(bytes_truncate(input, (size_t)(space - input.data))) : NULL;
    return first && fuzz_choose(3) ? first->group : NULL;
}

static bool mutate(struct bytes input, struct buffer *output)
{
    size_t kind = fuzz_choose(8);
    if (kind < 3)
        return false;
    size_t at = choose_boundary(input, kind < 5 ? ' ' : '\n');
    buffer_append(output, bytes_truncate(input, at));
    if (kind < 5) {
        phrases_add_odd_word(output);
        while (at < input.length && input.data[at] != ' ' && input.data[at] != '\n')
            at++;
    } else {
        for (size_t left = 1 + fuzz_choose(4); left > 0; left--)
            phrases_add_request(output, phrases_choose_command(group_of(input)));
    }
    buffer_append(output, (struct bytes){input.data + at, input.length - at});
    return true;
}

FUZZ_TARGET("commands", run, .write_seeds = write_seeds, .set_up = host_open, .mutate = mutate)
