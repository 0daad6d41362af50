#include "server/access/names.h"

#include "server/config/config.h"

const struct command *names_find_command(struct bytes name)
{
    for (unsigned id = 0; id < commands_count(); id++)
        if (bytes_is(name, command_by_id(id)->name))
            return command_by_id(id);
    return NULL;
}

uint32_t names_find_category(struct bytes name)
{
    for (unsigned bit = 0; bit < CATEGORY_COUNT; bit++)
        if (bytes_is(name, command_category_names[bit]))
            return 1U << bit;
    return 0;
}

bool names_apply_renames(struct buffer *error)
{
    bool ok = true;
    for (const struct config_line *line = config_lines("rename-command"); line; line = line->next) {
        const char *problem = commands_rename(line->words[0], line->words[1]);
        if (problem)
            config_add_error(error, "%s: rename-command: %s", line->place, problem);
        ok &= !problem;
    }
    return ok;
}
