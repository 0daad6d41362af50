#include "server/config/help.h"

#include <stdio.h>

#include "server/base/text.h"
#include "server/base/version.h"
#include "server/config/directive.h"

enum {
    LINE_WIDTH = 80
};

static const char usage[] =
    "Usage: lazycache-server [FILE] [-] [--DIRECTIVE VALUE ...] [--check-config]\n"
    "\n"
    "A cache server that speaks Redis's protocol. FILE is in redis.conf syntax, and\n"
    "- reads more of it from standard input. Options override both.\n"
    "\n"
    "  --check-config  Check the configuration and exit.\n"
    "  -h, --help      Show this text.\n"
    "  -v, --version   Show the version.\n"
    "\n"
    "Example: lazycache-server --port 6380 --maxmemory 2gb --eviction-policy sieve\n";

static void print_wrapped(int indent, struct buffer *text)
{
    int column = 0;
    for (struct bytes rest = buffer_bytes(text), word; text_next_word(&rest, &word);) {
        if (column && column + 1 + (int)word.length > LINE_WIDTH) {
            putchar('\n');
            column = 0;
        }
        column += printf("%*s%.*s", column ? 1 : indent, "", BYTES_PRINTF(word));
    }
    putchar('\n');
    buffer_release(text);
}

static void print_directive(const struct directive *directive)
{
    printf("  --%s", directive->name);
    if (directive->alias)
        printf(", --%s", directive->alias);
    if (directive->default_text && *directive->default_text)
        printf(" (%s)", directive->default_text);
    putchar('\n');

    struct buffer text = {0};
    buffer_printf(&text, "%s Takes ", directive->help ? directive->help : "");
    directive_describe(directive, &text);
    buffer_printf(&text, ".");
    print_wrapped(6, &text);
}

void help_print(void)
{
    printf("%s", usage);
    struct buffer unused = {0}, refused = {0};
    for (const struct directive_table *table = directive_tables; table->title; table++) {
        bool titled = false;
        for (const struct directive *row = table->rows; row->name; row++) {
            if (!directive_has_effect(row)) {
                text_append_word(row->refusal ? &refused : &unused, bytes_of(row->name));
                continue;
            }
            if (!titled)
                printf("\n%s (defaults in brackets):\n", table->title);
            titled = true;
            print_directive(row);
        }
    }
    printf("\nAccepted from Redis and Valkey, with no effect:\n");
    print_wrapped(2, &unused);
    printf("\nAccepted only at Redis's default:\n");
    print_wrapped(2, &refused);
}

void help_print_version(void)
{
    printf("lazycache-server %s (compatible with Redis %s)\n", LAZYCACHE_VERSION, REDIS_VERSION);
}
