#include "server/commands/strings/comparing.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "protocol/number.h"
#include "server/engine/changes.h"

enum {
    DIGEST_LENGTH = 2 * sizeof(XXH64_canonical_t)
};

/* Clients work it out too, so it has no seed. */
static struct bytes digest_of(struct bytes value, char text[DIGEST_LENGTH + 1])
{
    XXH64_canonical_t hash;
    XXH64_canonicalFromHash(&hash, XXH3_64bits(value.data, value.length));
    text[DIGEST_LENGTH] = '\0';
    return number_format_hex(hash.digest, DIGEST_LENGTH, text);
}

bool string_compare(const struct call *call, const struct item *item, enum string_option comparison,
                    size_t index, bool *passes)
{
    struct bytes value, wanted = call->argv[index];
    bool is_same = false;
    if (item && comparison & (OPTION_IFDEQ | OPTION_IFDNE)) {
        char digest[DIGEST_LENGTH + 1];
        if (wanted.length != DIGEST_LENGTH)
            return call_fail(call, "ERR must be exactly 16 hexadecimal characters");
        if (!read_string(call, item, &value))
            return false;
        is_same = bytes_is(wanted, digest_of(value, digest).data);
    } else if (item && item_string_length(item) == wanted.length) {
        if (!read_string(call, item, &value))
            return false;
        is_same = bytes_equal(value, wanted);
    }
    *passes = comparison & (OPTION_IFEQ | OPTION_IFDEQ) ? is_same : !is_same;
    return true;
}

static void digest_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    struct bytes value;
    char digest[DIGEST_LENGTH + 1];
    if (!find_string(call, &key, ACCESS_READ, &item) || !read_string(call, item, &value))
        return;
    if (item)
        reply_bulk(call->reply, digest_of(value, digest));
    else
        reply_null(call->reply);
}

/* The last argument is what to compare with, unless `comparison` is 0. */
static void delete_if(const struct call *call, const struct key *key, struct item *item,
                      enum string_option comparison)
{
    bool passes = item;
    if (item && comparison && !string_compare(call, item, comparison, call->argc - 1, &passes))
        return;
    if (passes)
        key_delete_as_del(call, key, item);
    reply_integer(call->reply, passes);
}

static void delex_command(struct call *call)
{
    if (call->argc != 2 && call->argc != 4) {
        call_fail_arity(call);
        return;
    }
    struct key key = call_key(call, 1);
    struct item *item = store_find(&key, ACCESS_WRITE);
    if (!item || call->argc == 2)
        delete_if(call, &key, item, 0);
    else if (!item_is_string(item))
        call_fail(call, "ERR Key should be of string type if conditions are specified");
    else if (!(string_option_named(call->argv[2]) & COMPARISONS))
        call_fail(call, "ERR Invalid condition. Use IFEQ, IFNE, IFDEQ, or IFDNE");
    else
        delete_if(call, &key, item, string_option_named(call->argv[2]));
}

static void delifeq_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    if (find_string(call, &key, ACCESS_WRITE, &item))
        delete_if(call, &key, item, OPTION_IFEQ);
}

static struct command comparing_commands[] = {
    {"digest", digest_command, 2, CMD_READONLY | CMD_FAST, .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)},
     .syntax = "key", .summary = "Gives a string's XXH3 hash, for IFDEQ and IFDNE."},
    {"delex", delex_command, -2, CMD_WRITE | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_DELETE | KEY_VARIABLE_FLAGS)},
     .syntax = "key [" COMPARISON_SYNTAX "]",
     .summary = "Deletes a key, if its value meets the condition."},
    {"delifeq", delifeq_command, 3, CMD_WRITE | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RM | KEY_ACCESS | KEY_DELETE)}, .syntax = "key value",
     .summary = "Deletes a string, if it has this value."},
};
COMMAND_FAMILY(comparing_commands, "string", CATEGORY_STRING)
