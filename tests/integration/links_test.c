/* The manual's links. The installed copy's are checked with the package. */
#include "tests/support/test.h"

TEST(every_link_of_the_manual_leads_somewhere)
{
    char *output;
    int status = test_shell("tests/links.py", &output);
    CHECK_TEXT(output, "");
    CHECK_INT(status, 0);
}

TEST(broken_links_are_found)
{
    test_write_file("b.md",
                    "# The `INFO` fields, in short\n## Twice\n## Twice\n```\n# Code\n```\n");
    test_write_file("a.md", "[good](b.md#the-info-fields-in-short) [good](b.md#twice-1) `[a](b)`\n"
                            "![plot](gone.png) [up](..)\n"
                            "[comment](b.md#code) [own](#twice)\n"
                            "[label]: gone.md\n");
    char *output;
    CHECK_INT(test_shell(test_format("tests/links.py %s", test_scratch_path("")), &output), 1);
    CHECK_TEXT(output, "a.md:2: gone.png: no such file\n"
                       "a.md:2: ..: no such file\n"
                       "a.md:3: b.md#code: no such heading\n"
                       "a.md:3: #twice: no such heading\n"
                       "a.md:4: gone.md: no such file\n");
}
