#include "tests/support/fill.h"

enum {
    WINDOW = 500
};

int ask_each(struct link *link, const char *command_and_prefix, int first, int end,
             const char *tail, const char *wanted)
{
    int matches = 0;
    for (int start = first; start < end; start += WINDOW) {
        int stop = start + WINDOW < end ? start + WINDOW : end;
        for (int n = start; n < stop; n++)
            link_queue(link, "%s%d %s", command_and_prefix, n, tail);
        for (int n = start; n < stop; n++)
            matches += strcmp(link_receive(link), wanted) == 0;
    }
    return matches;
}

void fill_keys(struct link *link, const char *prefix, int first, int end, int size,
               const char *options)
{
    CHECK_INT(ask_each(link, test_format("SET %s", prefix), first, end,
                       test_format("%0*d %s", size, 0, options), "OK"),
              end - first);
}

int count_existing(struct link *link, const char *prefix, int first, int end)
{
    return ask_each(link, test_format("EXISTS %s", prefix), first, end, "", "1");
}
