#include "tests/support/simulator.h"

#include <stdlib.h>
#include <string.h>

#include "tests/support/test.h"

static char *run(const char *script, int expected_status)
{
    char *output;
    int status =
        test_shell(test_format("sim() { '%s' --format tsv \"$@\"; }; cd '%s' && { %s\n}",
                               test_program_path("lazycache-sim"), test_scratch_path(""), script),
                   &output);
    if (status != expected_status)
        FAIL("status %d from: %s\n%s", status, script, output);
    return output;
}

char *simulator_output(const char *script)
{
    return run(script, EXIT_SUCCESS);
}

void simulator_refuses(const char *script, const char *reason)
{
    CHECK_CONTAINS(run(script, EXIT_FAILURE), reason);
}

static const char *skip(const char *text, char separator, int count)
{
    for (; count > 0; count--, text++) {
        text = strchr(text, separator);
        CHECK(text);
    }
    return text;
}

static const char *header_of(const char *output)
{
    const char *header = strstr(output, "trace\tpolicy\t");
    CHECK(header);
    return header;
}

char *simulator_cell(const char *output, int row, const char *column)
{
    const char *name = header_of(output), *cell = skip(name, '\n', row + 1);
    for (; strncmp(name, column, strlen(column)) != 0; name = skip(name, '\t', 1))
        cell = skip(cell, '\t', 1);
    return test_format("%.*s", (int)strcspn(cell, "\t\n"), cell);
}

double simulator_number(const char *output, int row, const char *column)
{
    char *end, *cell = simulator_cell(output, row, column);
    double number = strtod(cell, &end);
    CHECK(end > cell);
    return number;
}

int simulator_rows(const char *output)
{
    int lines = 0;
    for (const char *at = header_of(output); *at; at++)
        lines += *at == '\n';
    return lines - 1;
}
