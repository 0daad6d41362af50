#include "server/commands/common/help.h"

#include <ctype.h>

static void append_upper_case(struct buffer *line, const char *word)
{
    for (; *word; word++)
        buffer_printf(line, "%c", toupper((unsigned char)*word));
}

static void reply_line(struct reply *reply, struct buffer *line)
{
    reply_status(reply, buffer_bytes(line));
    line->length = 0;
}

void help_command(struct call *call)
{
    const struct command *container = call->command->parent;
    size_t mark = reply_mark(call->reply), count = 1;
    struct buffer line = {0};
    append_upper_case(&line, container->name);
    buffer_printf(&line, " <subcommand> [<arg> [value] [opt] ...]. Subcommands are:");
    reply_line(call->reply, &line);

    for (const struct command *sub = container->first_subcommand; sub; sub = sub->next_sibling) {
        append_upper_case(&line, sub->name + strlen(container->name) + 1);
        if (sub->syntax)
            buffer_printf(&line, " %s", sub->syntax);
        reply_line(call->reply, &line);
        buffer_printf(&line, "    %s", sub->summary);
        reply_line(call->reply, &line);
        count += 2;
    }
    reply_header_at(call->reply, mark, reply_array, count);
    buffer_release(&line);
}
