/* Collects the families' tables, and finds a command by name. */
#include <assert.h>

#include "server/base/memory.h"
#include "server/catalog/command.h"

enum {
    INDEX_SIZE = 2048,
    MAX_NAME_LENGTH = 64
};

const char *const command_category_names[CATEGORY_COUNT] = {
    "keyspace", "read",   "write",       "set",       "sortedset",  "list",        "hash",
    "string",   "bitmap", "hyperloglog", "geo",       "stream",     "pubsub",      "admin",
    "fast",     "slow",   "blocking",    "dangerous", "connection", "transaction", "scripting",
};

static struct command *commands[MAX_COMMANDS];
static unsigned command_count;

static struct index_entry {
    struct bytes name;
    struct command *command;  /* NULL once it has been renamed */
    struct command *original; /* the one that had the name at first */
} by_name[INDEX_SIZE];

static char to_lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c | 0x20 : c);
}

static bool spells(struct bytes text, struct bytes lower_case)
{
    if (text.length != lower_case.length)
        return false;
    for (size_t i = 0; i < text.length; i++)
        if (to_lower(text.data[i]) != lower_case.data[i])
            return false;
    return true;
}

/* The name's entry, or the free one where it would go. */
static struct index_entry *entry_for(struct bytes name)
{
    size_t hash = 0;
    for (size_t i = 0; i < name.length && i < MAX_NAME_LENGTH; i++)
        hash = hash * 33 + (size_t)(name.data[i] | 0x20);
    struct index_entry *entry;
    while ((entry = &by_name[hash++ % INDEX_SIZE])->name.data && !spells(name, entry->name))
        continue;
    return entry;
}

static uint32_t implied_categories(uint32_t flags, uint32_t categories)
{
    if (flags & CMD_WRITE)
        categories |= CATEGORY_WRITE;
    if (flags & CMD_READONLY && !(categories & CATEGORY_SCRIPTING))
        categories |= CATEGORY_READ;
    if (flags & CMD_ADMIN)
        categories |= CATEGORY_ADMIN | CATEGORY_DANGEROUS;
    if (flags & CMD_PUBSUB)
        categories |= CATEGORY_PUBSUB;
    if (flags & CMD_BLOCKING)
        categories |= CATEGORY_BLOCKING;
    return categories | (flags & CMD_FAST ? CATEGORY_FAST : CATEGORY_SLOW);
}

void commands_register(struct command *table, size_t count, const char *group, uint32_t categories)
{
    for (struct command *command = table; command < table + count; command++) {
        struct index_entry *entry = entry_for(bytes_of(command->name));
        assert(command_count < MAX_COMMANDS && !entry->command);
        *entry = (struct index_entry){bytes_of(command->name), command, command};
        command->id = command_count;
        commands[command_count++] = command;

        command->group = group;
        command->categories = implied_categories(
            command->flags, command->categories | (command->run ? categories : 0));
        for (const struct key_spec *spec = command->keys; spec < command->keys + MAX_KEY_SPECS;
             spec++)
            if (spec->flags && (spec->keyword || spec->is_counted || !spec->start))
                command->flags |= CMD_MOVABLEKEYS;
        command->has_one_key = command_has_keys(command) && !(command->flags & CMD_MOVABLEKEYS) &&
                               command->keys[0].start == 1 && command->keys[0].last == 0 &&
                               !command->keys[1].flags;
    }
}

void commands_init(void)
{
    /* Backwards, so that each list of subcommands ends up in the order of the tables. */
    for (unsigned id = command_count; id-- > 0;) {
        struct command *command = commands[id];
        const char *bar = strchr(command->name, '|');
        if (!bar)
            continue;
        struct command *parent =
            entry_for((struct bytes){command->name, (size_t)(bar - command->name)})->command;
        assert(parent);
        command->parent = parent;
        command->next_sibling = parent->first_subcommand;
        parent->first_subcommand = command;
    }
}

const char *commands_rename(struct bytes name, struct bytes new_name)
{
    static unsigned rename_count;
    struct index_entry *old = entry_for(name), *new = entry_for(new_name);
    struct command *command = old->command;
    if (!command || command->parent)
        return "there is no such command";
    if (new != old &&new->command)
        return "the new name is taken";
    if (++rename_count > MAX_COMMANDS)
        return "too many commands are renamed";

    old->command = NULL;
    if (new_name.length && !new->name.data) {
        char *lower_case = memory_duplicate(new_name);
        for (size_t i = 0; i < new_name.length; i++)
            lower_case[i] = to_lower(lower_case[i]);
        new->name = (struct bytes){lower_case, new_name.length};
    }
    new->command = new_name.length ? command : NULL;
    return NULL;
}

unsigned commands_count(void)
{
    return command_count;
}

const struct command *command_by_id(unsigned id)
{
    return commands[id];
}

const struct command *command_by_name(struct bytes name)
{
    return entry_for(name)->command;
}

static inline const struct command *narrow(const struct command *command, size_t argc,
                                           const struct bytes *argv)
{
    if (!command || command->parent)
        return NULL;
    if (LIKELY(!command->first_subcommand) || argc < 2)
        return command;

    size_t prefix = strlen(command->name) + 1;
    for (const struct command *sub = command->first_subcommand; sub; sub = sub->next_sibling)
        if (spells(argv[1], bytes_of(sub->name + prefix)))
            return sub;
    return command;
}

const struct command *command_for_request(size_t argc, const struct bytes *argv)
{
    return narrow(command_by_name(argv[0]), argc, argv);
}

const struct command *command_for_original_name(size_t argc, const struct bytes *argv)
{
    return narrow(entry_for(argv[0])->original, argc, argv);
}

bool command_may_write(const struct command *command)
{
    if (command->flags & CMD_WRITE)
        return true;
    static const char *const others[] = {"eval",    "evalsha",  "fcall",
                                         "publish", "spublish", "pfcount"};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (command_is(command, others[i]))
            return true;
    return false;
}
