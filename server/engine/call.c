#include "server/engine/call.h"

#include <ctype.h>
#include <inttypes.h>

#include "protocol/number.h"
#include "server/base/memory.h"
#include "server/clients/client.h"
#include "server/config/settings.h"

struct key call_key(const struct call *call, size_t index)
{
    unsigned db = RELAXED_LOAD(call->client->db);
    if (index == 1 && call->has_first_hash)
        return (struct key){call->argv[1], call->first_hash, db};
    return key_of(db, call->argv[index]);
}

struct call *call_duplicate(const struct call *call)
{
    size_t size = sizeof *call + call->argc * sizeof *call->argv;
    for (size_t i = 0; i < call->argc; i++)
        size += call->argv[i].length;

    struct call *copy = memory_try_alloc(size);
    if (!copy)
        return NULL;
    struct bytes *argv = (struct bytes *)(copy + 1);
    char *text = (char *)(argv + call->argc);
    for (size_t i = 0; i < call->argc; i++) {
        argv[i] = (struct bytes){text, call->argv[i].length};
        text = mempcpy(text, call->argv[i].data, argv[i].length);
    }
    *copy = *call;
    copy->argv = argv;
    return copy;
}

int64_t call_longest_string(const struct call *call)
{
    return client_is(call->client, CLIENT_IS_PRIMARY)
               ? MAX_BULK_LENGTH
               : RELAXED_LOAD(network_settings.proto_max_bulk_len);
}

bool call_fail(const struct call *call, const char *error)
{
    reply_error(call->reply, "%s", error);
    return false;
}

bool call_fail_arity(const struct call *call)
{
    reply_error(call->reply, "ERR wrong number of arguments for '%s' command", call->command->name);
    return false;
}

bool call_fail_subcommand(const struct call *call)
{
    const struct command *command = call->command;
    char container[MAX_QUOTED_LENGTH] = "";
    for (size_t i = 0; command->name[i] && command->name[i] != '|'; i++)
        container[i] = (char)toupper((unsigned char)command->name[i]);
    reply_error(call->reply, "ERR unknown subcommand%s '%.*s'. Try %s HELP.",
                command->first_subcommand ? "" : " or wrong number of arguments for",
                BYTES_PRINTF(bytes_truncate(call->argv[1], MAX_QUOTED_LENGTH)), container);
    return false;
}

void call_reply_report(const struct call *call, struct buffer *text)
{
    if (text->failed)
        call_fail(call, ERROR_OUT_OF_MEMORY);
    else
        reply_verbatim(call->reply, "txt", buffer_bytes(text));
    buffer_release(text);
}

bool arg_integer(const struct call *call, size_t index, int64_t *value)
{
    return number_parse_integer(call->argv[index], value) || call_fail(call, ERROR_NOT_INTEGER);
}

bool arg_integer_between(const struct call *call, size_t index, int64_t min, int64_t max,
                         const char *error, int64_t *value)
{
    if (!number_parse_integer(call->argv[index], value))
        return call_fail(call, error ? error : ERROR_NOT_INTEGER);
    if (*value >= min && *value <= max)
        return true;
    if (error)
        return call_fail(call, error);
    reply_error(call->reply,
                "ERR value is out of range, value must between %" PRId64 " and %" PRId64, min, max);
    return false;
}

bool arg_size(const struct call *call, size_t index, int64_t min, const char *error, size_t *value)
{
    int64_t number = 0;
    bool is_valid = arg_integer_between(call, index, min, INT64_MAX, error, &number);
    *value = (size_t)number;
    return is_valid;
}

bool arg_double(const struct call *call, size_t index, double *value)
{
    return number_parse_double(call->argv[index], value) || call_fail(call, ERROR_NOT_FLOAT);
}

bool arg_switch(const struct call *call, size_t index, bool *is_on)
{
    *is_on = arg_is(call, index, "on");
    return *is_on || arg_is(call, index, "off") || call_fail(call, ERROR_SYNTAX);
}

bool arg_database(const struct call *call, size_t index, unsigned *db)
{
    int64_t number;
    if (!arg_integer_between(call, index, INT32_MIN, INT32_MAX, NULL, &number))
        return false;
    *db = (unsigned)number;
    return (number >= 0 && number < memory_settings.databases) ||
           call_fail(call, "ERR DB index is out of range");
}

bool find_string(const struct call *call, const struct key *key, enum access access,
                 struct item **item)
{
    *item = store_find(key, access);
    return !*item || item_is_string(*item) || call_fail(call, ERROR_WRONG_TYPE);
}

bool find_object(const struct call *call, const struct key *key, enum access access,
                 const struct object_type *type, struct item **item)
{
    *item = store_find(key, access);
    const struct object *object = *item ? item_object(*item) : NULL;
    return !*item || (object && object_is(object, type)) || call_fail(call, ERROR_WRONG_TYPE);
}

bool read_string(const struct call *call, const struct item *item, struct bytes *value)
{
    *value = bytes_of("");
    return !item || item_string(item, value) || call_fail(call, ERROR_OUT_OF_MEMORY);
}

bool reply_string(const struct call *call, const struct item *item)
{
    if (item)
        return item_string_reply(item, call->reply) || call_fail(call, ERROR_OUT_OF_MEMORY);
    reply_null(call->reply);
    return true;
}
