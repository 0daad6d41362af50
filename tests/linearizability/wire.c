#include "tests/linearizability/wire.h"

#include <hiredis/hiredis.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "protocol/buffer.h"

enum {
    MAX_REPEATS = 40,
    VALUE_SIZE = MAX_REPEATS * 22
};

static const char script[] = "local replies = {} "
                             "for i, line in ipairs(ARGV) do "
                             "  local words = {} "
                             "  for word in line:gmatch('%S+') do words[#words + 1] = word end "
                             "  replies[i] = redis.pcall(unpack(words)) "
                             "  for pause = 1, 500 do end "
                             "end "
                             "return replies";

static const char *script_digest;

void wire_prepare(struct link *link)
{
    script_digest = test_format("%s", ask(link, "SCRIPT LOAD \"%s\"", script));
}

void wire_delete_keys(struct link *link)
{
    for (unsigned key = 0; key < HISTORY_KEYS; key++)
        CHECK_BETWEEN(ask_integer(link, "DEL k%u", key), 0, 1);
}

/*
 * A text is its number over and over, so that a torn one shows. The lengths differ, so that some
 * writes fit the old allocation and some replace it.
 */
static const char *spell(int64_t value, char text[VALUE_SIZE])
{
    int length = snprintf(text, VALUE_SIZE, "%" PRId64, value);
    for (int64_t left = value < 0 ? 1 + -value % 3 * (MAX_REPEATS / 2 - 1) : 0; left > 0; left--)
        length += snprintf(text + length, (size_t)(VALUE_SIZE - length), ":%" PRId64, value);
    return text;
}

/* Requests */

static void append_arguments(struct buffer *line, const struct step *step)
{
    char text[VALUE_SIZE];
    buffer_printf(line, " k%u", step->key);
    if (step->action == ACTION_SET || step->action == ACTION_SET_IF)
        buffer_printf(line, " %s", spell(step->argument, text));
    else if (step->action == ACTION_RENAME)
        buffer_printf(line, " k%" PRId64, step->argument);
    else if (step->action == ACTION_INCREX)
        buffer_printf(line, " UBOUND %" PRId64, step->argument);

    if (step->action == ACTION_SET_IF || step->action == ACTION_DEL_IF)
        buffer_printf(line, " IFEQ %s%s", spell(step->expected, text),
                      step->action == ACTION_SET_IF ? " GET" : "");
}

static void append_command(struct buffer *line, const struct step *step)
{
    buffer_printf(line, "%s", action_name(step->action));
    append_arguments(line, step);
}

static void queue_line(struct link *link, struct buffer *line)
{
    link_queue(link, "%.*s", BYTES_PRINTF(buffer_bytes(line)));
    buffer_release(line);
}

static void queue_each_step(struct link *link, const struct operation *operation)
{
    for (size_t i = 0; i < operation->step_count; i++) {
        struct buffer line = {0};
        append_command(&line, &operation->steps[i]);
        queue_line(link, &line);
    }
}

static void queue_as_one_command(struct link *link, enum form form,
                                 const struct operation *operation)
{
    struct buffer line = {0};
    if (form == FORM_MSETEX)
        buffer_printf(&line, "MSETEX %zu", operation->step_count);
    else
        buffer_printf(&line, form == FORM_MGET ? "MGET" : "MSET");
    for (size_t i = 0; i < operation->step_count; i++)
        append_arguments(&line, &operation->steps[i]);
    if (form == FORM_MSETEX)
        buffer_printf(&line, " EX 1000000");
    queue_line(link, &line);
}

static void queue_as_script(struct link *link, const struct operation *operation)
{
    struct buffer line = {0};
    buffer_printf(&line, "EVALSHA %s 0", script_digest);
    for (size_t i = 0; i < operation->step_count; i++) {
        buffer_printf(&line, " '");
        append_command(&line, &operation->steps[i]);
        buffer_printf(&line, "'");
    }
    queue_line(link, &line);
}

void wire_queue(struct link *link, enum form form, const struct operation *operation)
{
    if (form == FORM_COMMAND) {
        queue_each_step(link, operation);
    } else if (form == FORM_TRANSACTION) {
        link_queue(link, "MULTI");
        queue_each_step(link, operation);
        link_queue(link, "EXEC");
    } else if (form == FORM_SCRIPT) {
        queue_as_script(link, operation);
    } else {
        queue_as_one_command(link, form, operation);
    }
}

/* Replies */

static int64_t value_of(const redisReply *reply)
{
    char text[VALUE_SIZE];
    int64_t value = strtoll(reply->str, NULL, 10);
    bool is_whole =
        value != VALUE_ABSENT && value > RESULT_NONSENSE &&
        bytes_equal((struct bytes){reply->str, reply->len}, bytes_of(spell(value, text)));
    return is_whole ? value : RESULT_NONSENSE;
}

static int64_t result_of(const redisReply *reply)
{
    switch (reply->type) {
    case REDIS_REPLY_STRING:
        return value_of(reply);
    case REDIS_REPLY_NIL:
        return VALUE_ABSENT;
    case REDIS_REPLY_INTEGER:
        return reply->integer;
    case REDIS_REPLY_ARRAY:
        CHECK_INT(reply->elements, 2); /* INCREX's */
        return reply->element[0]->integer;
    case REDIS_REPLY_STATUS:
        CHECK_TEXT(reply->str, "OK");
        return 0;
    default:
        CHECK_INT(reply->type, REDIS_REPLY_ERROR);
        if (!strstr(reply->str, "no such key"))
            CHECK_CONTAINS(reply->str, "not an integer");
        return RESULT_REFUSED;
    }
}

void wire_receive(struct link *link, enum form form, struct operation *operation)
{
    for (size_t i = 0; form == FORM_TRANSACTION && i <= operation->step_count; i++)
        CHECK_TEXT(link_receive(link), i ? "QUEUED" : "OK");

    void *received;
    CHECK_INT(redisGetReply(link_context(link), &received), REDIS_OK);
    const redisReply *reply = received;
    bool is_shared = form == FORM_COMMAND || form == FORM_MSET || form == FORM_MSETEX;
    if (!is_shared && reply->elements != operation->step_count)
        FAIL("%zu replies to %zu steps: %s", reply->elements, operation->step_count,
             reply->str ? reply->str : "");
    /* MSETEX says 1 where MSET says OK. */
    for (size_t i = 0; i < operation->step_count; i++)
        operation->steps[i].result =
            result_of(is_shared ? reply : reply->element[i]) - (form == FORM_MSETEX);
    freeReplyObject(received);
}
