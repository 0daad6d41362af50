#include "server/commands/strings/options.h"

enum {
    TTL_CHOICES = EXPIRIES | OPTION_KEEPTTL | OPTION_PERSIST
};

/* The most used come first. */
static const struct option_word {
    const char *word;
    enum string_option option;
    unsigned rivals;
    enum operand operand;
} option_words[] = {
    {"ex", OPTION_EX, TTL_CHOICES, OPERAND_EXPIRY},
    {"px", OPTION_PX, TTL_CHOICES, OPERAND_EXPIRY},
    {"nx", OPTION_NX, CONDITIONS, NO_OPERAND},
    {"xx", OPTION_XX, CONDITIONS, NO_OPERAND},
    {"get", OPTION_GET, 0, NO_OPERAND},
    {"exat", OPTION_EXAT, TTL_CHOICES, OPERAND_EXPIRY},
    {"pxat", OPTION_PXAT, TTL_CHOICES, OPERAND_EXPIRY},
    {"keepttl", OPTION_KEEPTTL, TTL_CHOICES, NO_OPERAND},
    {"persist", OPTION_PERSIST, TTL_CHOICES | OPTION_ENX, NO_OPERAND},
    {"ifeq", OPTION_IFEQ, CONDITIONS, OPERAND_COMPARED},
    {"ifne", OPTION_IFNE, CONDITIONS, OPERAND_COMPARED},
    {"ifdeq", OPTION_IFDEQ, CONDITIONS, OPERAND_COMPARED},
    {"ifdne", OPTION_IFDNE, CONDITIONS, OPERAND_COMPARED},
    {"byint", OPTION_BYINT, STEPS, OPERAND_STEP},
    {"byfloat", OPTION_BYFLOAT, STEPS, OPERAND_STEP},
    {"lbound", OPTION_LBOUND, 0, OPERAND_LOWER_BOUND},
    {"ubound", OPTION_UBOUND, 0, OPERAND_UPPER_BOUND},
    {"saturate", OPTION_SATURATE, 0, NO_OPERAND},
    {"enx", OPTION_ENX, OPTION_PERSIST, NO_OPERAND},
};

static const struct option_word *find_option(struct bytes word)
{
    for (size_t i = 0; i < COUNT_OF(option_words); i++)
        if (bytes_is(word, option_words[i].word))
            return &option_words[i];
    return NULL;
}

enum string_option string_option_named(struct bytes word)
{
    const struct option_word *found = find_option(word);
    return found ? found->option : 0;
}

bool string_options_read(const struct call *call, size_t first, unsigned allowed,
                         struct string_options *options)
{
    *options = (struct string_options){0};
    for (size_t i = first; i < call->argc; i++) {
        const struct option_word *found = find_option(call->argv[i]);
        if (!found || !(found->option & allowed) ||
            options->given & found->rivals & ~found->option ||
            (found->operand && ++i == call->argc))
            return call_fail(call, ERROR_SYNTAX);
        options->given |= found->option;
        options->at[found->operand] = i;
    }
    return true;
}

bool string_options_expiry(const struct call *call, const struct string_options *options,
                           int64_t *expires_at)
{
    *expires_at = NEVER_EXPIRES;
    if (!(options->given & EXPIRIES))
        return true;
    enum expiry_form form = options->given & OPTION_EX     ? EXPIRY_SECONDS
                            : options->given & OPTION_PX   ? EXPIRY_MILLISECONDS
                            : options->given & OPTION_EXAT ? EXPIRY_UNIX_SECONDS
                                                           : EXPIRY_UNIX_MILLISECONDS;
    return arg_expiry(call, options->at[OPERAND_EXPIRY], form, true, expires_at);
}
