/* COMMAND must say what Redis's does, since clients route and check requests by it. */
#include "tests/differential/peer.h"

enum {
    NAME,
    ARITY,
    KEY_SPECS = 8,
    SUBCOMMANDS,
    FIELD_COUNT
};

struct tables {
    struct arena arena;
    struct buffer problems;
    const char *manual;
};

static const struct answer *find_command(const struct answer *list, struct bytes name)
{
    for (size_t i = 0; i < list->count; i++)
        if (bytes_equal(list->elements[i].elements[NAME].text, name))
            return &list->elements[i];
    return NULL;
}

/* The manual writes "client|id" as `CLIENT ID`. */
static bool is_in_manual(const struct tables *tables, struct bytes name)
{
    char *mention = test_format("`%.*s`", BYTES_PRINTF(name));
    char *bar = strchr(mention, '|');
    if (bar)
        *bar = ' ';
    return strcasestr(tables->manual, mention);
}

static void expect_in_manual(struct tables *tables, struct bytes name, const char *owner)
{
    if (!is_in_manual(tables, name))
        buffer_printf(&tables->problems, "Only %s has %.*s\n", owner, BYTES_PRINTF(name));
}

/* Notes are prose. */
static void drop_notes(struct answer *specs)
{
    for (struct answer *spec = specs->elements; spec < specs->elements + specs->count; spec++) {
        if (answer_is(spec->elements, "notes")) {
            spec->elements += 2;
            spec->count -= 2;
        }
    }
}

static void compare_fields(struct tables *tables, const struct answer *ours,
                           const struct answer *theirs)
{
    CHECK_INT(ours->count, FIELD_COUNT);
    if (theirs->elements[KEY_SPECS].count > 0)
        drop_notes(&theirs->elements[KEY_SPECS]);
    for (size_t i = 0; i < SUBCOMMANDS; i++) {
        if (answer_compare(&ours->elements[i], &theirs->elements[i]) == 0)
            continue;
        if (i == ARITY && is_in_manual(tables, ours->elements[NAME].text))
            continue;
        buffer_printf(&tables->problems, "%s has ", ours->elements[NAME].text.data);
        answer_print(&tables->problems, &ours->elements[i]);
        buffer_printf(&tables->problems, ", and in Redis ");
        answer_print(&tables->problems, &theirs->elements[i]);
        buffer_printf(&tables->problems, "\n");
    }
}

static void compare_lists(struct tables *tables, const struct answer *ours,
                          const struct answer *theirs)
{
    for (size_t i = 0; i < ours->count; i++)
        if (!find_command(theirs, ours->elements[i].elements[NAME].text))
            expect_in_manual(tables, ours->elements[i].elements[NAME].text, "lazycache");

    for (size_t i = 0; i < theirs->count; i++) {
        const struct answer *model = &theirs->elements[i];
        const struct answer *command = find_command(ours, model->elements[NAME].text);
        if (command) {
            compare_fields(tables, command, model);
            compare_lists(tables, &command->elements[SUBCOMMANDS], &model->elements[SUBCOMMANDS]);
        } else {
            expect_in_manual(tables, model->elements[NAME].text, "Redis");
        }
    }
}

static struct answer table_of(const struct server *server, const char *hello, struct arena *arena)
{
    struct peer peer = peer_open(server);
    struct request greeting = request_of(hello), request = request_of("COMMAND");
    peer_ask(&peer, arena, &greeting);
    struct answer table = peer_ask(&peer, arena, &request);
    peer_close(&peer);
    CHECK(table.count > 0);
    return table;
}

/* Only the part of the manual that lists commands counts. */
static const char *manual_section(void)
{
    char *section = strstr(test_read_file("docs/compatibility.md"), "\n## The command table");
    CHECK(section);
    char *end = strstr(section + 1, "\n## ");
    if (end)
        *end = '\0';
    return section;
}

static void compare_tables(const char *hello)
{
    struct tables tables = {.manual = manual_section()};
    struct answer ours = table_of(server_start(""), hello, &tables.arena);
    struct answer theirs = table_of(server_start_redis(""), hello, &tables.arena);
    compare_lists(&tables, &ours, &theirs);
    if (tables.problems.length > 0)
        FAIL("\n%.*s", BYTES_PRINTF(buffer_bytes(&tables.problems)));
    arena_clear(&tables.arena);
}

TEST_CASE(matches_redis_in_resp2, compare_tables, "HELLO 2")
TEST_CASE(matches_redis_in_resp3, compare_tables, "HELLO 3")
