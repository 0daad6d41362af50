#include "server/script/flags.h"

const char *const script_flag_names[SCRIPT_FLAG_COUNT] = {"no-writes", "allow-oom", "allow-stale",
                                                          "no-cluster", "allow-cross-slot-keys"};

unsigned script_flag_named(struct bytes name)
{
    for (unsigned bit = 0; bit < SCRIPT_FLAG_COUNT; bit++)
        if (bytes_is(name, script_flag_names[bit]))
            return 1U << bit;
    return 0;
}
