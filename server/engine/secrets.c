/* Goes by the words nearby and not by position, so that a mistyped command leaks nothing either. */
#include "server/engine/secrets.h"

#include "server/config/config.h"

static bool follows(const struct call *call, size_t index, const char *word, size_t reach)
{
    for (size_t back = 1; back <= reach && back < index; back++)
        if (arg_is(call, index - back, word))
            return true;
    return false;
}

static bool is_secret(const struct call *call, size_t index)
{
    const struct command *command = call->command;
    if (command_is(command, "hello"))
        return follows(call, index, "auth", 2);
    if (command_is(command, "migrate"))
        return follows(call, index, "auth", 1) || follows(call, index, "auth2", 2);
    if (command_is(command, "config|set"))
        return index > 2 && config_is_sensitive(call->argv[index - 1]);
    if (command_is(command, "acl|setuser"))
        return index > 1;
    return command_is(command, "auth") && index > 0;
}

struct bytes secrets_shown_argument(const struct call *call, size_t index)
{
    return is_secret(call, index) ? bytes_of("(redacted)") : call->argv[index];
}
