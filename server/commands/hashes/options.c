#include "server/commands/hashes/options.h"

#include "server/base/clock.h"
#include "server/types/deadlines.h"

#define ERROR_FIELD_COUNT "ERR wrong number of arguments"

enum {
    TTL_CONDITIONS = IF_NO_TTL | IF_TTL | IF_LATER | IF_SOONER,
    FIELD_CONDITIONS = IF_NO_FIELD | IF_ALL_FIELDS,
    KEY_CONDITIONS = IF_NO_KEY | IF_KEY,
    TTL_CHANGES = SET_TTL | KEEP_TTL | CLEAR_TTL
};

static const struct keyword {
    const char *word;
    enum field_option option;
    enum expiry_form form; /* of the time that follows SET_TTL */
} keywords[] = {
    {"ex", SET_TTL, EXPIRY_SECONDS},
    {"px", SET_TTL, EXPIRY_MILLISECONDS},
    {"exat", SET_TTL, EXPIRY_UNIX_SECONDS},
    {"pxat", SET_TTL, EXPIRY_UNIX_MILLISECONDS},
    {"keepttl", .option = KEEP_TTL},
    {"persist", .option = CLEAR_TTL},
    {"fnx", .option = IF_NO_FIELD},
    {"fxx", .option = IF_ALL_FIELDS},
    {"nx", .option = IF_NO_KEY},
    {"xx", .option = IF_KEY},
    {"nx", .option = IF_NO_TTL},
    {"xx", .option = IF_TTL},
    {"gt", .option = IF_LATER},
    {"lt", .option = IF_SOONER},
};

/* The list of fields and the options may come in any order. */
struct grammar {
    unsigned allowed;
    size_t words_per_field;
    const char *no_count, *bad_count; /* errors */
};

bool options_read_fields(const struct call *call, struct field_options *options)
{
    *options = (struct field_options){.words = call->argv + 4};
    if (!arg_is(call, 2, "fields"))
        return call_fail(call,
                         "ERR Mandatory argument FIELDS is missing or not at the right position");
    if (!arg_size(call, 3, 1, "ERR Number of fields must be a positive integer", &options->count))
        return false;
    return options->count == call->argc - 4 ||
           call_fail(call, "ERR The `numfields` parameter must match the number of arguments");
}

static bool read_deadline(const struct call *call, size_t index, enum expiry_form form,
                          int64_t *deadline)
{
    int64_t given;
    if (!arg_integer(call, index, &given))
        return false;
    if (given < 0)
        return call_fail(call, "ERR invalid expire time, must be >= 0");
    if (!arg_expiry(call, index, form, false, deadline))
        return false;
    if (*deadline > LATEST_DEADLINE)
        reply_error(call->reply, "ERR invalid expire time in '%s' command", call->command->name);
    return *deadline <= LATEST_DEADLINE;
}

/* These two start at a keyword, and leave `*at` on the last word that belongs to it. */

static bool read_list(const struct call *call, const struct grammar *grammar, size_t *at,
                      struct field_options *options)
{
    size_t first = *at + 2;
    if (options->words)
        return call_fail(call, "ERR FIELDS keyword specified multiple times");
    if (first >= call->argc)
        return call_fail(call, grammar->no_count);
    if (!arg_size(call, *at + 1, 1, grammar->bad_count, &options->count))
        return false;
    if (options->count > (call->argc - first) / grammar->words_per_field)
        return call_fail(call, ERROR_FIELD_COUNT);
    options->words = call->argv + first;
    *at = first + options->count * grammar->words_per_field - 1;
    return true;
}

/* The error for an option that those given before it rule out, or NULL. */
static const char *conflict(const struct grammar *grammar, unsigned given, enum field_option option)
{
    if (option & FIELD_CONDITIONS && given & FIELD_CONDITIONS)
        return "ERR Only one of FXX or FNX arguments can be specified";
    if (option & KEY_CONDITIONS && given & KEY_CONDITIONS)
        return "ERR Only one of NX or XX arguments can be specified";
    if (!(option & TTL_CHANGES && given & TTL_CHANGES))
        return NULL;
    return grammar->allowed & KEEP_TTL
               ? "ERR Only one of EX, PX, EXAT, PXAT or KEEPTTL arguments can be specified"
               : "ERR Only one of EX, PX, EXAT, PXAT or PERSIST arguments can be specified";
}

static bool read_option(const struct call *call, const struct grammar *grammar, size_t *at,
                        struct field_options *options)
{
    const struct keyword *keyword = keywords, *end = keywords + COUNT_OF(keywords);
    while (keyword < end &&
           !(keyword->option & grammar->allowed && arg_is(call, *at, keyword->word)))
        keyword++;
    if (keyword == end) {
        reply_error(call->reply, "ERR unknown argument: %.*s",
                    BYTES_PRINTF(bytes_truncate(call->argv[*at], MAX_QUOTED_LENGTH)));
        return false;
    }
    const char *error = conflict(grammar, options->given, keyword->option);
    if (error)
        return call_fail(call, error);
    options->given |= keyword->option;
    if (keyword->option != SET_TTL)
        return true;
    return ++*at < call->argc ? read_deadline(call, *at, keyword->form, &options->deadline)
                              : call_fail(call, "ERR missing expire time");
}

static bool read_rest(const struct call *call, const struct grammar *grammar, size_t first,
                      struct field_options *options)
{
    for (size_t at = first; at < call->argc; at++)
        if (!(arg_is(call, at, "fields") ? read_list : read_option)(call, grammar, &at, options))
            return false;
    return options->words || call_fail(call, "ERR missing FIELDS argument");
}

bool options_read_hexpire(const struct call *call, enum expiry_form form,
                          struct field_options *options)
{
    static const struct grammar grammar = {
        TTL_CONDITIONS, 1, "ERR FIELDS requires at least numfields and one field argument",
        "ERR Parameter `numFields` should be greater than 0"};
    *options = (struct field_options){0};
    if (!read_deadline(call, 2, form, &options->deadline) || !read_rest(call, &grammar, 3, options))
        return false;
    /* All but the name, the key, the time and the list are conditions. */
    size_t conditions = call->argc - 3 - (2 + options->count);
    return conditions <= 1 || call_fail(call, "ERR Multiple condition flags specified");
}

bool options_read_hgetex(const struct call *call, struct field_options *options)
{
    static const struct grammar grammar = {SET_TTL | CLEAR_TTL, 1, ERROR_FIELD_COUNT,
                                           "ERR invalid number of fields"};
    *options = (struct field_options){0};
    return read_rest(call, &grammar, 2, options);
}

bool options_read_hsetex(const struct call *call, struct field_options *options)
{
    static const struct grammar grammar = {FIELD_CONDITIONS | KEY_CONDITIONS | SET_TTL | KEEP_TTL,
                                           2, ERROR_FIELD_COUNT, "ERR invalid number of fields"};
    *options = (struct field_options){0};
    return read_rest(call, &grammar, 2, options);
}
