/* What the server knows about each command. It drives dispatch, locking, ACLs and COMMAND. */
#pragma once

#include <stdint.h>

#include "protocol/bytes.h"
#include "server/base/macros.h"

struct call;

enum command_flag {
    /* Redis's flags, in the order that COMMAND lists them. */
    CMD_WRITE = 1 << 0,
    CMD_READONLY = 1 << 1,
    CMD_DENYOOM = 1 << 2,
    CMD_ADMIN = 1 << 3,
    CMD_PUBSUB = 1 << 4,
    CMD_NOSCRIPT = 1 << 5,
    CMD_BLOCKING = 1 << 6,
    CMD_LOADING = 1 << 7,
    CMD_STALE = 1 << 8,
    CMD_SKIP_MONITOR = 1 << 9,
    CMD_SKIP_SLOWLOG = 1 << 10,
    CMD_ASKING = 1 << 11,
    CMD_FAST = 1 << 12,
    CMD_NO_AUTH = 1 << 13,
    CMD_NO_MANDATORY_KEYS = 1 << 14,
    CMD_NO_ASYNC_LOADING = 1 << 15,
    CMD_NO_MULTI = 1 << 16,
    CMD_MOVABLEKEYS = 1 << 17, /* set from the key specs */
    CMD_ALLOW_BUSY = 1 << 18,

    /* Reads only strings and TTLs and has no other effect, so it may run with no lock. */
    CMD_OPTIMISTIC = 1 << 20,
    /* May use keys that its arguments do not name, or whole databases. */
    CMD_ROAMS = 1 << 21,
    /* Takes its own locks when run alone, and needs to roam inside a transaction. */
    CMD_LOCKS_ITSELF = 1 << 22,
    /* Runs at once between MULTI and EXEC. */
    CMD_NOT_QUEUED = 1 << 23,
    /* Needs enable-debug-command. */
    CMD_PROTECTED = 1 << 24,
};

#define CMD_ANY_STATE (CMD_LOADING | CMD_STALE)

/* ACL categories, in the order that COMMAND lists them. */
enum command_category {
    CATEGORY_KEYSPACE = 1 << 0,
    CATEGORY_READ = 1 << 1,
    CATEGORY_WRITE = 1 << 2,
    CATEGORY_SET = 1 << 3,
    CATEGORY_SORTEDSET = 1 << 4,
    CATEGORY_LIST = 1 << 5,
    CATEGORY_HASH = 1 << 6,
    CATEGORY_STRING = 1 << 7,
    CATEGORY_BITMAP = 1 << 8,
    CATEGORY_HYPERLOGLOG = 1 << 9,
    CATEGORY_GEO = 1 << 10,
    CATEGORY_STREAM = 1 << 11,
    CATEGORY_PUBSUB = 1 << 12,
    CATEGORY_ADMIN = 1 << 13,
    CATEGORY_FAST = 1 << 14,
    CATEGORY_SLOW = 1 << 15,
    CATEGORY_BLOCKING = 1 << 16,
    CATEGORY_DANGEROUS = 1 << 17,
    CATEGORY_CONNECTION = 1 << 18,
    CATEGORY_TRANSACTION = 1 << 19,
    CATEGORY_SCRIPTING = 1 << 20,
};

enum {
    CATEGORY_COUNT = 21
};
/* By bit number, without the '@'. */
extern const char *const command_category_names[CATEGORY_COUNT];

/* What a command does with a key, in the order that COMMAND lists them. */
enum key_flag {
    KEY_RO = 1 << 0,
    KEY_RW = 1 << 1,
    KEY_OW = 1 << 2,
    KEY_RM = 1 << 3,
    KEY_ACCESS = 1 << 4,
    KEY_UPDATE = 1 << 5,
    KEY_INSERT = 1 << 6,
    KEY_DELETE = 1 << 7,
    KEY_NOT_KEY = 1 << 8,
    KEY_INCOMPLETE = 1 << 9,
    KEY_VARIABLE_FLAGS = 1 << 10,
};

/* Where some of a command's keys are among its arguments. Build one with the macros below. */
struct key_spec {
    uint16_t flags;
    int8_t start; /* the first key, their count, or where to look for the keyword; 0 for unknown */
    int8_t last;  /* from the first key, or if negative from the end of the arguments */
    int8_t step;
    int8_t share; /* with last = -1: the keys are 1/share of the arguments that remain */
    bool is_counted;
    const char *keyword;
};

// clang-format off
#define KEY_AT(index, key_flags) {.flags = (key_flags), .start = (index), .step = 1}
#define KEYS_FROM(index, to, every, key_flags) \
    {.flags = (key_flags), .start = (index), .last = (to), .step = (every)}
#define KEYS_COUNTED_AT(index, key_flags) \
    {.flags = (key_flags), .start = (index), .step = 1, .is_counted = true}
#define PAIRS_COUNTED_AT(index, key_flags) \
    {.flags = (key_flags), .start = (index), .step = 2, .is_counted = true}
#define KEYS_AFTER(word, from, to, one_in, key_flags) \
    {.flags = (key_flags), .start = (from), .last = (to), .step = 1, .share = (one_in), \
     .keyword = (word)}
#define KEYS_UNKNOWN(key_flags) {.flags = (key_flags), .step = 1}
// clang-format on

enum {
    MAX_KEY_SPECS = 3,
    MAX_COMMANDS = 512
};

struct command {
    const char *name;               /* in lower case; "client|id" for a subcommand */
    void (*run)(struct call *call); /* NULL if it only has subcommands */
    int arity;                      /* counting the name; negative for "at least" */
    uint32_t flags;
    struct key_spec keys[MAX_KEY_SPECS];
    uint32_t categories; /* those that the flags and the family do not imply */
    const char *tips;    /* for cluster clients, separated by spaces */
    const char *syntax;  /* of the arguments after the name */
    const char *summary;
    /* Optional: where the key of a third spec, of KEYS_UNKNOWN, is; or 0 if there is none. */
    size_t (*find_last_key)(size_t argc, const struct bytes *argv);
    /* Optional: where all the keys are, if the specs can only guess. Returns whether they add up.
     */
    bool (*find_keys)(size_t argc, const struct bytes *argv, size_t *first, size_t *end);
    /* Optional, with CMD_ROAMS: whether these arguments call for it. */
    bool (*roams_for)(const struct call *call);

    /* Filled in by the registry. */
    unsigned id;
    bool has_one_key; /* and it is the first argument */
    const char *group;
    struct command *parent, *first_subcommand, *next_sibling;
};

/* Registers a file's table. `group` is as in COMMAND DOCS, and `categories` apply to every entry.
 */
#define COMMAND_FAMILY(table, group, categories)                          \
    __attribute__((constructor)) static void register_##table(void)       \
    {                                                                     \
        commands_register(table, COUNT_OF(table), (group), (categories)); \
    }

void commands_register(struct command *table, size_t count, const char *group, uint32_t categories);
/* Call once, before threads start. */
void commands_init(void);
/* Also before threads start. An empty name removes the command. Returns NULL, or what is wrong. */
const char *commands_rename(struct bytes name, struct bytes new_name);

/* Ids run from 0, and cover subcommands too. */
unsigned commands_count(void);
const struct command *command_by_id(unsigned id);
/* Takes "get" or "client|id", in any case. NULL if there is none. */
const struct command *command_by_name(struct bytes name);
/* The command or subcommand that a request names. For an unknown subcommand, its container. */
const struct command *command_for_request(size_t argc, const struct bytes *argv);
/* The same, as if nothing had been renamed. */
const struct command *command_for_original_name(size_t argc, const struct bytes *argv);

static inline bool command_accepts(const struct command *command, size_t argc)
{
    return command->arity >= 0 ? argc == (size_t)command->arity : argc >= (size_t)-command->arity;
}

static inline bool command_is(const struct command *command, const char *name)
{
    return strcmp(command->name, name) == 0;
}

/* Whether it writes, runs code that might, or publishes. */
bool command_may_write(const struct command *command);

static inline bool command_has_keys(const struct command *command)
{
    return command->keys[0].flags && !(command->keys[0].flags & KEY_NOT_KEY);
}

/*
 * Visits the position and flags of each key, for arguments that the arity accepts. Returns false
 * if they do not add up, as when a count of keys is too large.
 */
bool command_each_key(const struct command *command, size_t argc, const struct bytes *argv,
                      void (*visit)(void *context, size_t index, unsigned flags), void *context);
