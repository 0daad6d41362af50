/* Finds a command's keys among its arguments. */
#include "protocol/number.h"
#include "server/catalog/command.h"

/* The position after the keyword, or 0. */
static int64_t find_keyword(const struct key_spec *spec, int64_t argc, const struct bytes *argv)
{
    for (int64_t i = (int64_t)spec->start; i < argc - 1; i++)
        if (bytes_is(argv[i], spec->keyword))
            return i + 1;
    return 0;
}

static bool has_option(size_t first, size_t argc, const struct bytes *argv, const char *word)
{
    for (size_t i = first; i < argc; i++)
        if (bytes_is(argv[i], word))
            return true;
    return false;
}

static bool set_reads(size_t argc, const struct bytes *argv)
{
    static const char *const options[] = {"get", "ifeq", "ifne", "ifdeq", "ifdne"};
    for (size_t i = 0; i < COUNT_OF(options); i++)
        if (has_option(3, argc, argv, options[i]))
            return true;
    return false;
}

/* SET, DELEX and BITFIELD have variable flags. To compare a value is to read it. */
static unsigned flags_for(const struct command *command, const struct key_spec *spec, size_t argc,
                          const struct bytes *argv)
{
    unsigned most = spec->flags & ~(unsigned)KEY_VARIABLE_FLAGS;
    if (most == spec->flags)
        return most;
    if (most & KEY_DELETE)
        return argc > 2 ? most | KEY_ACCESS : KEY_RM | KEY_DELETE;
    if (command->categories & CATEGORY_STRING)
        return set_reads(argc, argv) ? most : KEY_OW | KEY_UPDATE;
    bool writes = has_option(2, argc, argv, "set") || has_option(2, argc, argv, "incrby");
    return writes ? most : KEY_RO | KEY_ACCESS;
}

bool command_each_key(const struct command *command, size_t argc, const struct bytes *argv,
                      void (*visit)(void *context, size_t index, unsigned flags), void *context)
{
    if (UNLIKELY(command->find_keys)) {
        size_t first, end;
        if (!command->find_keys(argc, argv, &first, &end))
            return false;
        while (first < end)
            visit(context, first++, command->keys[0].flags);
        return true;
    }
    const int64_t count = (int64_t)argc;
    for (const struct key_spec *spec = command->keys;
         spec < command->keys + MAX_KEY_SPECS && spec->flags; spec++) {
        int64_t first = spec->keyword ? find_keyword(spec, count, argv) : spec->start, last;
        if (command->find_last_key && spec == &command->keys[MAX_KEY_SPECS - 1])
            first = (int64_t)command->find_last_key(argc, argv);
        if (first == 0 || spec->flags & KEY_NOT_KEY)
            continue;

        if (spec->is_counted) {
            int64_t keys;
            if (first >= count || !number_parse_integer(argv[first], &keys) || keys < 0 ||
                keys > (count - first - 1) / spec->step)
                return false;
            last = first++ + keys * spec->step;
        } else if (spec->last >= 0) {
            last = first + spec->last;
        } else {
            last = spec->share ? first + (count - first) / spec->share - 1 : count + spec->last;
        }
        if (last >= count)
            return false;
        for (int64_t index = first; index <= last; index += spec->step)
            visit(context, (size_t)index, flags_for(command, spec, argc, argv));
    }
    return true;
}
