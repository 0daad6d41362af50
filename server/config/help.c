#include "server/config/help.h"

#include <inttypes.h>
#include <stdio.h>

#include "server/base/macros.h"
#include "server/base/text.h"
#include "server/base/version.h"
#include "server/config/profile.h"

enum {
    LINE_WIDTH = 80,
    SUMMARY_COLUMN = 27
};

static const char usage[] =
    "Usage: lazycache-server [FILE] [-] [--DIRECTIVE VALUE ...] [--check-config]\n"
    "\n"
    "A cache server that speaks Redis's protocol. FILE is in redis.conf syntax, and\n"
    "- reads more of it from standard input. Options override both.\n"
    "\n"
    "  --check-config           Check the configuration and exit.\n"
    "  --help-directives        List every directive.\n"
    "  -h, --help               Show this text.\n"
    "  -v, --version            Show the version.\n"
    "\n"
    "Common directives, with their defaults in brackets:\n";

static const struct common {
    const char *name, *placeholder, *summary;
} commons[] = {
    {"port", "N", "The TCP port"},
    {"bind", "ADDRESS ...", "Where to listen"},
    {"requirepass", "TEXT", "The password that clients must give"},
    {"maxmemory", "SIZE", "Memory for data, such as 2gb, 512Mi or 80%"},
    {"maxmemory-policy", "NAME", "Which keys may be evicted"},
    {"eviction-policy", "NAME", "How a victim is chosen"},
    {"threads", "N", "Worker threads, by default one for each CPU"},
    {"save", "SECONDS CHANGES", "When to write a snapshot, by default never"},
    {"dir", "PATH", "The folder of the snapshot"},
    {"metrics-port", "N", "A port for /metrics and /health"},
};

static const char example[] =
    "\nExample: lazycache-server --port 6380 --maxmemory 2gb --eviction-policy sieve\n";

static const char legend[] =
    "Give each as --NAME VALUE, or as a line of the file. Defaults are in brackets.\n"
    "A SIZE is bytes, or has a unit as in 64kb, 100mb or 2Gi.\n";

static void append_default(const struct directive *directive, struct buffer *text)
{
    if (directive->default_text && *directive->default_text)
        buffer_printf(text, " (%s)", directive->default_text);
}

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

void help_print(void)
{
    struct profile *defaults = profile_create();
    printf("%s", usage);
    for (const struct common *common = commons; common < commons + COUNT_OF(commons); common++) {
        struct buffer text = {0};
        buffer_printf(&text, "%s", common->summary);
        append_default(profile_get(defaults, common->name)->directive, &text);
        int column = printf("  --%s %s", common->name, common->placeholder);
        printf("%*s%.*s\n", SUMMARY_COLUMN - column, "", BYTES_PRINTF(buffer_bytes(&text)));
        buffer_release(&text);
    }
    printf("%s", example);
    profile_destroy(defaults);
}

static void print_directive(const struct directive *directive)
{
    const struct value_type *type = directive->type;
    struct buffer text = {0};
    buffer_printf(&text, "--%s", directive->name);
    if (directive->alias)
        buffer_printf(&text, ", --%s", directive->alias);
    if (type == &value_integer && directive->max < INT32_MAX)
        buffer_printf(&text, " %" PRId64 "..%" PRId64, directive->min, directive->max);
    else if (type->placeholder)
        buffer_printf(&text, " %s", type->placeholder);
    append_default(directive, &text);
    print_wrapped(2, &text);

    buffer_printf(&text, "%s", directive->help ? directive->help : "");
    if (!type->placeholder) {
        buffer_printf(&text, " Takes ");
        directive_describe(directive, &text);
        buffer_printf(&text, ".");
    }
    print_wrapped(6, &text);
}

void help_print_directives(void)
{
    printf("%s", legend);
    struct buffer unused = {0}, refused = {0};
    for (const struct directive_table *table = directive_tables; table->title; table++) {
        bool titled = false;
        for (const struct directive *row = table->rows; row->name; row++) {
            if (!directive_has_effect(row)) {
                text_append_word(row->refusal ? &refused : &unused, bytes_of(row->name));
                continue;
            }
            if (!titled)
                printf("\n%s:\n", table->title);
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
