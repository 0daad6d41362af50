#include "tests/differential/sequence.h"

#include <ctype.h>
#include <stdlib.h>

#include "protocol/number.h"
#include "server/catalog/command.h"

enum {
    DEFAULT_SEED = 1,
    MAX_FAMILIES = 32,
    STEP_COUNT = 200,
    /* Percentages of the forms. */
    FROM_FOCUS = 85,
    SPOILT = 20,
    IN_SCRIPT = 6,
    IN_TRANSACTION = 3,
    COVERAGE_TRIES = 200
};

struct generator {
    uint64_t random;
    struct arena *arena;
    struct sequence sequence;
};

static const struct family *families[MAX_FAMILIES];
static size_t family_count;

void family_register(const struct family *family)
{
    CHECK(family_count < MAX_FAMILIES);
    families[family_count++] = family;
}

const struct family *family_at(size_t index)
{
    return index < family_count ? families[index] : NULL;
}

static uint64_t setting(const char *name, int64_t value)
{
    const char *text = getenv(name);
    if (text && *text && (!number_parse_integer(bytes_of(text), &value) || value < 0))
        FAIL("%s must be a whole number, not '%s'", name, text);
    return (uint64_t)value;
}

uint64_t sequence_first_seed(void)
{
    return setting("LAZYCACHE_SEED", DEFAULT_SEED);
}

uint64_t sequence_rounds(int64_t usual)
{
    return setting("LAZYCACHE_ROUNDS", usual);
}

static size_t choose(struct generator *generator, size_t count)
{
    return test_random(&generator->random) % count;
}

static bool happens(struct generator *generator, size_t percent)
{
    return choose(generator, 100) < percent;
}

static struct bytes word_of(struct generator *generator, const char *syntax)
{
    return grammar_word(syntax, &generator->random, generator->arena);
}

static const struct form *choose_form(struct generator *generator, const struct family *family)
{
    const struct form *chosen = family->forms;
    size_t total = 0;
    for (const struct form *form = family->forms; form < family->forms + family->count; form++) {
        size_t weight = form->weight ? form->weight : 1;
        total += weight;
        if (choose(generator, total) < weight)
            chosen = form;
    }
    return chosen;
}

static struct bytes in_lower_case(struct arena *arena, struct bytes word)
{
    char *text = arena_alloc(arena, word.length, 1);
    for (size_t i = 0; i < word.length; i++)
        text[i] = (char)tolower((unsigned char)word.data[i]);
    return (struct bytes){text, word.length};
}

static void spoil(struct generator *generator, struct request *request, enum spoiling spoiling)
{
    enum {
        REPLACE,
        REPLACE_TOO,
        LOWER_CASE,
        CUT_SHORT,
        EXTEND,
        /* These move words. */
        DROP,
        SWAP,
        REPEAT_END,
        KIND_COUNT
    };
    bool is_free = spoiling == SPOIL_FREELY;
    struct bytes junk = word_of(generator, is_free ? "<junk>" : "<timeless-junk>");
    struct bytes *argv = request->argv;
    size_t argc = request->argc, at = argc > 1 ? 1 + choose(generator, argc - 1) : 0;

    switch (at ? choose(generator, is_free ? KIND_COUNT : DROP) : EXTEND) {
    case LOWER_CASE:
        for (size_t i = 0; i < argc; i++)
            argv[i] = in_lower_case(generator->arena, argv[i]);
        break;
    case CUT_SHORT:
        request->argc = at;
        break;
    case EXTEND:
        request_add(request, junk);
        break;
    case DROP:
        memmove(&argv[at], &argv[at + 1], (--request->argc - at) * sizeof *argv);
        break;
    case SWAP:
        junk = argv[at];
        argv[at] = argv[argc - 1];
        argv[argc - 1] = junk;
        break;
    case REPEAT_END:
        for (size_t i = at; i < argc; i++)
            request_add(request, argv[i]);
        break;
    default:
        argv[at] = junk;
    }
}

/* Redis 7.0 refuses "+" as an ID to read from, and later releases take it. */
static bool reads_last_entry(const struct request *request)
{
    if (!bytes_is(request->argv[0], "xread"))
        return false;
    size_t first_key = 1;
    while (first_key < request->argc && !bytes_is(request->argv[first_key++], "streams"))
        continue;
    for (size_t i = (first_key + request->argc + 1) / 2; i < request->argc; i++)
        if (bytes_is(request->argv[i], "+"))
            return true;
    return false;
}

static void wrap_in_script(struct generator *generator, struct request *request)
{
    struct request wrapped = request_of("EVAL");
    request_add(&wrapped, word_of(generator, "<relaying-script>"));
    request_add_words(&wrapped, "0");
    for (size_t i = 0; i < request->argc; i++)
        request_add(&wrapped, request->argv[i]);
    *request = wrapped;
}

static void add_form(struct generator *generator, const struct form *form)
{
    struct requests requests;
    grammar_expand(form->syntax, &generator->random, generator->arena, &requests);
    if (generator->sequence.count + requests.count > STEP_COUNT)
        return;

    struct request *last = &requests.each[requests.count - 1];
    if (form->spoiling != SPOIL_NEVER) {
        if (happens(generator, SPOILT))
            spoil(generator, last, form->spoiling);
        if (reads_last_entry(last))
            return;
        if (happens(generator, IN_SCRIPT) && !(form->rule && form->rule->asks_servers))
            wrap_in_script(generator, last);
    }
    for (const struct request *request = requests.each; request <= last; request++)
        generator->sequence.steps[generator->sequence.count++] =
            (struct step){*request, request == last ? form->rule : NULL};
}

static void add_fixed(struct generator *generator, const char *syntax, const struct rule *rule)
{
    add_form(generator, &(struct form){syntax, SPOIL_NEVER, .rule = rule});
}

static void add_any(struct generator *generator, const struct family *focus)
{
    if (!happens(generator, FROM_FOCUS))
        focus = families[choose(generator, family_count)];
    add_form(generator, choose_form(generator, focus));
}

struct sequence sequence_generate(const struct family *focus, uint64_t seed, struct arena *arena)
{
    struct generator generator = {seed, arena, {0}};
    generator.sequence.steps = arena_alloc(arena, STEP_COUNT, sizeof(struct step));
    if (happens(&generator, 50))
        add_fixed(&generator, "HELLO 3", &rule_same_shape);
    if (happens(&generator, 50))
        add_fixed(&generator, "CONFIG SET <small-limits>", NULL);
    add_fixed(&generator, "<fill>", NULL);

    while (generator.sequence.count < STEP_COUNT) {
        bool is_transaction = happens(&generator, IN_TRANSACTION);
        if (is_transaction)
            add_fixed(&generator, "MULTI", NULL);
        for (size_t count = 1 + choose(&generator, 4); count > 0; count--)
            add_any(&generator, focus);
        if (is_transaction)
            add_fixed(&generator, "EXEC", NULL);
    }
    return generator.sequence;
}

static void note_commands(const struct form *form, bool *has_form)
{
    struct arena arena = {0};
    struct requests requests;
    for (uint64_t try = 0, random = 1; try < COVERAGE_TRIES; try++) {
        grammar_expand(form->syntax, &random, &arena, &requests);
        const struct request *last = &requests.each[requests.count - 1];
        const struct command *command = command_for_request(last->argc, last->argv);
        if (command)
            has_form[command->id] = true;
    }
    arena_clear(&arena);
}

static bool is_known_to(struct link *redis, const struct command *command)
{
    return strcmp(ask(redis, "COMMAND LIST FILTERBY PATTERN %s", command->name), "[]") != 0;
}

TEST(every_data_command_has_a_form)
{
    struct link *redis = link_open(server_start_redis(""));
    commands_init();
    bool has_form[MAX_COMMANDS] = {0};
    for (size_t i = 0; i < family_count; i++)
        for (size_t j = 0; j < families[i]->count; j++)
            note_commands(&families[i]->forms[j], has_form);

    has_form[command_by_name(bytes_of("migrate"))->id] = true; /* see migrate_test.c */

    const char *missing = "";
    for (unsigned id = 0; id < commands_count(); id++) {
        const struct command *command = command_by_id(id);
        if (!has_form[id] && (command->flags & CMD_WRITE || command_has_keys(command)) &&
            is_known_to(redis, command))
            missing = test_format("%s %s", missing, command->name);
    }
    CHECK_TEXT(missing, "");
}
