#include "tests/operations/page.h"

#include <string.h>

#include "tests/support/test.h"

char *commands_in(const char *page, const char *words)
{
    const char *place = strstr(test_read_file(page), words);
    const char *start = place ? strstr(place, "```sh\n") : NULL;
    const char *end = start ? strstr(start += strlen("```sh\n"), "```") : NULL;
    CHECK(end);
    return test_format("%.*s", (int)(end - start), start);
}

int paste_into(const char *root, int port, const char *commands, char **output)
{
    return test_shell(test_format("mocks=$PWD/tests/operations/mock_system.sh && cd %s && port=%d "
                                  "build=%s bash -c \". $mocks; . %s\"",
                                  root, port, test_program_path(""),
                                  test_write_file("script", commands)),
                      output);
}
