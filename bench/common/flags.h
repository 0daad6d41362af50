/* A command line described by a table, which also gives the defaults and the help. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct flag {
    const char *name;
    const char *initial; /* NULL for none. */
    const char *help;
    /* Where the value goes: exactly one of these. */
    const char **text;
    bool *on;
    uint64_t *count;
    double *real;
    double least, most;
};

/* Exits after --help or --version, or with a message if the command line is wrong. */
void flags_parse(const char *summary, const struct flag *flags, size_t count, char **arguments);
/* The same, but moves the arguments that are not options to the front, and returns how many. */
size_t flags_parse_operands(const char *operand_names, const char *summary,
                            const struct flag *flags, size_t count, char **arguments);
/* Which of the choices, given as "a|b|c", the value is. Exits with a message if it is none. */
int flags_choice(const char *name, const char *value, const char *choices);
