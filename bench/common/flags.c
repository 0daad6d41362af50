#include "bench/common/flags.h"

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "protocol/number.h"
#include "server/base/version.h"

static _Noreturn void show_help(const char *operands, const char *summary, const struct flag *flags,
                                size_t count)
{
    printf("Usage: %s [--option value ...]%s%s\n%s\n\n", program_invocation_short_name,
           *operands ? " " : "", operands, summary);
    for (const struct flag *flag = flags; flag < flags + count; flag++) {
        printf("  %-14s %s", flag->name, flag->help);
        if (flag->initial)
            printf(" [%s]", flag->initial);
        putchar('\n');
    }
    printf("  %-14s %s\n", "--version", "print the version");
    exit(EXIT_SUCCESS);
}

static _Noreturn void show_version(void)
{
    printf("%s %s\n", program_invocation_short_name, LAZYCACHE_VERSION);
    exit(EXIT_SUCCESS);
}

static void assign(const struct flag *flag, const char *value)
{
    if (flag->text) {
        *flag->text = value;
        return;
    }
    double number;
    if (!number_parse_double(bytes_of(value), &number) || number < flag->least ||
        number > flag->most || (flag->count && number != (double)(uint64_t)number))
        errx(EXIT_FAILURE, "%s takes a %snumber from %.15g to %.15g, not '%s'", flag->name,
             flag->count ? "whole " : "", flag->least, flag->most, value);
    if (flag->count)
        *flag->count = (uint64_t)number;
    else
        *flag->real = number;
}

size_t flags_parse_operands(const char *operand_names, const char *summary,
                            const struct flag *flags, size_t count, char **arguments)
{
    char **operands = arguments;
    size_t operand_count = 0;
    for (size_t i = 0; i < count; i++)
        if (flags[i].initial)
            assign(&flags[i], flags[i].initial);

    while (*arguments) {
        char *name = *arguments++;
        if (name[0] != '-' || name[1] == '\0') {
            operands[operand_count++] = name;
            continue;
        }
        if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0)
            show_help(operand_names, summary, flags, count);
        if (strcmp(name, "--version") == 0 || strcmp(name, "-v") == 0)
            show_version();
        const struct flag *flag = flags;
        while (flag < flags + count && strcmp(flag->name, name) != 0)
            flag++;
        if (flag == flags + count)
            errx(EXIT_FAILURE, "unknown option '%s'; --help lists them", name);
        if (flag->on)
            *flag->on = true;
        else if (*arguments)
            assign(flag, *arguments++);
        else
            errx(EXIT_FAILURE, "%s needs a value", name);
    }
    return operand_count;
}

void flags_parse(const char *summary, const struct flag *flags, size_t count, char **arguments)
{
    if (flags_parse_operands("", summary, flags, count, arguments))
        errx(EXIT_FAILURE, "unknown option '%s'; --help lists them", arguments[0]);
}

int flags_choice(const char *name, const char *value, const char *choices)
{
    const char *rest = choices;
    int index = 0;
    do {
        struct bytes choice = {rest, strcspn(rest, "|")};
        if (bytes_equal(choice, bytes_of(value)))
            return index;
        rest += choice.length;
        index++;
    } while (*rest++);
    errx(EXIT_FAILURE, "%s takes %s, not '%s'", name, choices, value);
}
