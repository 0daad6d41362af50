#include "server/commands/scripting/arguments.h"

bool arg_key_count(const struct call *call, const char *not_integer, size_t *count)
{
    int64_t value;
    if (!arg_integer_between(call, 2, INT64_MIN, INT64_MAX, not_integer, &value))
        return false;
    if (value < 0)
        return call_fail(call, "ERR Number of keys can't be negative");
    *count = (size_t)value;
    return *count <= call->argc - 3 ||
           call_fail(call, "ERR Number of keys can't be greater than number of args");
}

bool has_flush_mode(const struct call *call)
{
    return call->argc == 2 ||
           (call->argc == 3 && (arg_is(call, 2, "sync") || arg_is(call, 2, "async")));
}
