/* One run of one command: what its handler gets, and how that reads arguments and finds values. */
#pragma once

#include "protocol/reply.h"
#include "server/catalog/command.h"
#include "server/store/store.h"

#define ERROR_SYNTAX "ERR syntax error"
#define ERROR_NOT_INTEGER "ERR value is not an integer or out of range"
#define ERROR_NOT_FLOAT "ERR value is not a valid float"
#define ERROR_NO_SUCH_KEY "ERR no such key"
#define ERROR_WRONG_TYPE "WRONGTYPE Operation against a key holding the wrong kind of value"
#define ERROR_OUT_OF_MEMORY "OOM command not allowed when used memory > 'maxmemory'."

/* How much of a client's text an error repeats. */
enum {
    MAX_QUOTED_LENGTH = 128
};

struct client;

enum call_origin {
    CALL_FROM_CLIENT,
    CALL_FROM_EXEC,
    CALL_FROM_SCRIPT
};

struct call {
    struct client *client;
    const struct command *command;
    struct reply *reply;
    size_t argc;
    const struct bytes *argv; /* valid until the handler returns */
    size_t length;            /* of the request, in bytes */
    enum call_origin origin;
    bool was_shown;      /* to MONITOR */
    bool repeats_error;  /* of a nested call, which has counted it */
    bool has_first_hash; /* of argv[1], from prefetching */
    uint64_t first_hash;
};

/* The argument as a key of the client's database. */
struct key call_key(const struct call *call, size_t index);

/* A copy that owns its arguments, for running later. Free it with memory_free(). May be NULL. */
struct call *call_duplicate(const struct call *call);

static inline bool arg_is(const struct call *call, size_t index, const char *word)
{
    return bytes_is(call->argv[index], word);
}

/* proto-max-bulk-len, which does not bind a primary. */
int64_t call_longest_string(const struct call *call);

/* Replies with the error, and returns false for the caller to pass on. */
bool call_fail(const struct call *call, const char *error);
bool call_fail_arity(const struct call *call);
/* For a subcommand that is unknown, or has arguments that its arity allows and it does not. */
bool call_fail_subcommand(const struct call *call);

/* Replies with text that is meant for people to read, and releases it. */
void call_reply_report(const struct call *call, struct buffer *text);

/* Each of those below replies with an error when it returns false. */

bool arg_integer(const struct call *call, size_t index, int64_t *value);
/* With a NULL `error`, Redis's usual ones are given. */
bool arg_integer_between(const struct call *call, size_t index, int64_t min, int64_t max,
                         const char *error, int64_t *value);
/* A count of at least `min`. Anything else gets the `error`. */
bool arg_size(const struct call *call, size_t index, int64_t min, const char *error, size_t *value);
bool arg_double(const struct call *call, size_t index, double *value);
bool arg_switch(const struct call *call, size_t index, bool *is_on);
bool arg_database(const struct call *call, size_t index, unsigned *db);

/* These fail for a value of another type. An absent key is no failure: `*item` is then NULL. */
bool find_string(const struct call *call, const struct key *key, enum access access,
                 struct item **item);
bool find_object(const struct call *call, const struct key *key, enum access access,
                 const struct object_type *type, struct item **item);

/* These take what find_string() gave, and fail if memory runs out. An absent key reads as empty. */
bool read_string(const struct call *call, const struct item *item, struct bytes *value);
/* Replies with the value, or with null for an absent key. */
bool reply_string(const struct call *call, const struct item *item);
