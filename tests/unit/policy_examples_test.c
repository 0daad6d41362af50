#include <glob.h>
#include <string.h>

#include "tests/unit/config_fixture.h"

/* The alternatives that an example offers in comments must load too. */
TEST(every_example_loads)
{
    glob_t examples;
    CHECK_INT(glob("conf/examples/*.conf", 0, NULL, &examples), 0);
    for (size_t i = 0; i < examples.gl_pathc; i++) {
        char *text = test_read_file(examples.gl_pathv[i]);
        for (char *comment; (comment = strstr(text, "#eviction-policy"));)
            *comment = ' ';
        fixture_run(0, WORDS(fixture_write("example.conf", text), "--check-config"));
    }
    globfree(&examples);
}
