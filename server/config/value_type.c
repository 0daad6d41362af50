#include "server/config/value_type.h"

#include <inttypes.h>
#include <stdio.h>

#include "protocol/number.h"
#include "server/base/macros.h"
#include "server/base/memory.h"
#include "server/base/text.h"
#include "server/config/machine.h"

enum {
    LONGEST_VALUE = 1024 * 1024
};

static bool run_parse(struct value_parse *parse)
{
    const struct directive *directive = parse->directive;
    if (parse->input.length > LONGEST_VALUE)
        return value_refuse(parse, "argument is longer than %d bytes", LONGEST_VALUE);
    /* A password may be any bytes. Other values are used as C strings. */
    if (!directive->sensitive && memchr(parse->input.data, '\0', parse->input.length))
        return value_refuse(parse, "argument must not contain a NUL byte");
    if (!directive->type->parse(parse))
        return false;
    if (directive->type->format && !parse->text.length)
        directive->type->format(directive, parse->number, &parse->text);
    return !parse->text.failed || value_refuse(parse, "out of memory");
}

bool value_read(const struct directive *directive, struct bytes input, struct bytes previous,
                struct value *value, char reason[VALUE_REASON_SIZE])
{
    struct value_parse parse = {.directive = directive, .input = input, .previous = previous};
    bool valid = run_parse(&parse);
    struct bytes text = buffer_bytes(&parse.text);
    if (valid)
        *value = (struct value){parse.number, {memory_duplicate(text), text.length}};
    else
        memcpy(reason, parse.reason, VALUE_REASON_SIZE);
    buffer_release(&parse.text);
    return valid;
}

void value_release(struct value *value)
{
    memory_free((char *)value->text.data);
    *value = (struct value){0};
}

bool value_refuse(struct value_parse *parse, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(parse->reason, sizeof parse->reason, format, arguments);
    va_end(arguments);
    return false;
}

void value_list_choices(const char *const *choices, struct buffer *text)
{
    for (size_t i = 0; choices[i]; i++)
        buffer_printf(text, "%s%s", i ? ", " : "", choices[i]);
}

/* Takes digits off the front of `text`. Fails if there are none, or too many. */
static bool take_digits(struct bytes *text, int base, int64_t *number)
{
    size_t length = text->length;
    for (*number = 0; text->length && *text->data >= '0' && *text->data < '0' + base;
         text->data++, text->length--)
        if (__builtin_mul_overflow(*number, base, number) ||
            __builtin_add_overflow(*number, *text->data - '0', number))
            return false;
    return text->length < length;
}

/* Takes digits, with or without a point among them. The number is `*digits` / `*divisor`. */
static bool take_decimal(struct bytes *text, int64_t *digits, int64_t *divisor)
{
    *divisor = 1;
    if (!take_digits(text, 10, digits))
        return false;
    if (!bytes_drop_prefix(text, "."))
        return true;
    size_t places = text->length;
    int64_t fraction;
    if (!take_digits(text, 10, &fraction))
        return false;
    for (places -= text->length; places; places--)
        if (__builtin_mul_overflow(*divisor, 10, divisor))
            return false;
    return !__builtin_mul_overflow(*digits, *divisor, digits) &&
           !__builtin_add_overflow(*digits, fraction, digits);
}

bool value_parse_size(struct bytes text, int64_t *size)
{
    /* Redis refuses a fraction before its units, and Kubernetes takes one before its own. */
    static const struct unit {
        const char *name;
        int64_t bytes;
        bool takes_fraction;
    } units[] = {
        {"", 1, false},           {"b", 1, false},          {"k", 1000, false},
        {"m", 1000000, false},    {"g", 1000000000, false}, {"kb", 1 << 10, false},
        {"mb", 1 << 20, false},   {"gb", 1 << 30, false},   {"Ki", 1 << 10, true},
        {"Mi", 1 << 20, true},    {"Gi", 1 << 30, true},    {"Ti", 1LL << 40, true},
        {"KiB", 1 << 10, true},   {"MiB", 1 << 20, true},   {"GiB", 1 << 30, true},
        {"TiB", 1LL << 40, true},
    };
    int64_t digits, divisor;
    if (!take_decimal(&text, &digits, &divisor))
        return false;
    for (const struct unit *unit = units; unit < units + COUNT_OF(units); unit++) {
        if (!bytes_is(text, unit->name))
            continue;
        if ((divisor > 1 && !unit->takes_fraction) ||
            __builtin_mul_overflow(digits, unit->bytes, size))
            return false;
        *size = *size / divisor + (*size % divisor != 0); /* never down to 0, which is no limit */
        return true;
    }
    return false;
}

static bool parse_boolean(struct value_parse *parse)
{
    parse->number = bytes_is(parse->input, "yes");
    return parse->number || bytes_is(parse->input, "no") ||
           value_refuse(parse, "argument must be 'yes' or 'no'");
}

static void format_boolean(const struct directive *directive, int64_t number, struct buffer *text)
{
    (void)directive;
    buffer_printf(text, "%s", number ? "yes" : "no");
}

static bool check_range(struct value_parse *parse)
{
    int64_t min = parse->directive->min, max = parse->directive->max;
    return (parse->number >= min && parse->number <= max) ||
           value_refuse(parse, "argument must be between %" PRId64 " and %" PRId64 " inclusive",
                        min, max);
}

static bool parse_integer(struct value_parse *parse)
{
    if (!number_parse_integer(parse->input, &parse->number))
        return value_refuse(parse, "argument couldn't be parsed into an integer");
    return check_range(parse);
}

static void format_integer(const struct directive *directive, int64_t number, struct buffer *text)
{
    (void)directive;
    buffer_printf(text, "%" PRId64, number);
}

static bool parse_octal(struct value_parse *parse)
{
    struct bytes rest = parse->input;
    if (!take_digits(&rest, 8, &parse->number) || rest.length)
        return value_refuse(parse, "argument couldn't be parsed as an octal number");
    return parse->number <= parse->directive->max ||
           value_refuse(parse, "argument must be between 0 and %" PRIo64 " inclusive",
                        (uint64_t)parse->directive->max);
}

static void format_octal(const struct directive *directive, int64_t number, struct buffer *text)
{
    (void)directive;
    buffer_printf(text, "%" PRIo64, (uint64_t)number);
}

static bool parse_size(struct value_parse *parse)
{
    if (!value_parse_size(parse->input, &parse->number))
        return value_refuse(parse, "argument must be a memory value");
    return check_range(parse);
}

/* A percentage is kept as a negative number. */
static bool parse_size_or_percent(struct value_parse *parse)
{
    struct bytes rest = parse->input;
    if (value_parse_size(rest, &parse->number))
        return true;
    int64_t percent;
    if (!take_digits(&rest, 10, &percent) || !bytes_is(rest, "%"))
        return value_refuse(parse, "argument must be a memory or percent value");
    parse->number = -percent;
    return percent <= 100 ||
           value_refuse(parse, "percentage argument must be less or equal to 100");
}

static void format_size_or_percent(const struct directive *directive, int64_t number,
                                   struct buffer *text)
{
    format_integer(directive, number < 0 ? -number : number, text);
    if (number < 0)
        buffer_append(text, bytes_of("%"));
}

/* The text keeps a percentage, so that a rewritten file suits the next machine too. */
static bool parse_size_or_share(struct value_parse *parse)
{
    struct bytes rest = parse->input;
    int64_t digits, divisor;
    if (!take_decimal(&rest, &digits, &divisor) || !bytes_is(rest, "%"))
        return parse_size(parse);
    double percent = (double)digits / (double)divisor;
    parse->number = (int64_t)((double)machine_memory("") * percent / 100);
    buffer_append(&parse->text, parse->input);
    return (parse->number > 0 && percent <= 100) ||
           value_refuse(parse, "percentage argument must be above 0 and at most 100");
}

static bool find_choice(struct value_parse *parse, struct bytes word, int64_t *index)
{
    const char *const *choices = parse->directive->choices;
    for (*index = 0; choices[*index]; ++*index)
        if (bytes_is(word, choices[*index]))
            return true;
    value_list_choices(choices, &parse->text);
    return value_refuse(parse, "argument(s) must be one of the following: %.*s",
                        BYTES_PRINTF(buffer_bytes(&parse->text)));
}

static bool parse_choice(struct value_parse *parse)
{
    return find_choice(parse, parse->input, &parse->number);
}

static void format_choice(const struct directive *directive, int64_t number, struct buffer *text)
{
    buffer_printf(text, "%s", directive->choices[number]);
}

/* The first choice stands for none of the others, so the second has the lowest bit. */
static bool parse_choices(struct value_parse *parse)
{
    struct bytes rest = parse->input, word;
    text_next_word(&rest, &word);
    do {
        int64_t index;
        if (!find_choice(parse, word, &index))
            return false;
        parse->number |= ((int64_t)1 << index) >> 1;
    } while (text_next_word(&rest, &word));
    return true;
}

static void format_choices(const struct directive *directive, int64_t number, struct buffer *text)
{
    const char *separator = "";
    for (size_t i = 0; directive->choices[i]; i++) {
        if (i ? number >> (i - 1) & 1 : !number) {
            buffer_printf(text, "%s%s", separator, directive->choices[i]);
            separator = " ";
        }
    }
}

static bool parse_text(struct value_parse *parse)
{
    buffer_append(&parse->text, parse->input);
    return true;
}

static bool parse_file_name(struct value_parse *parse)
{
    struct bytes name = parse->input;
    if (!name.length)
        return value_refuse(parse, "%s can't be empty", parse->directive->name);
    if (memchr(name.data, '/', name.length) || memchr(name.data, '\\', name.length))
        return value_refuse(parse, "%s can't be a path, just a filename", parse->directive->name);
    return parse_text(parse);
}

#define SIZE_EXAMPLES "a size such as 4096, 64kb, 100mb or 2Gi"

const struct value_type value_boolean = {"yes or no", parse_boolean, .format = format_boolean,
                                         .placeholder = "yes|no"};
const struct value_type value_integer = {"an integer", parse_integer, .format = format_integer,
                                         .placeholder = "N"};
const struct value_type value_octal = {"an octal number", parse_octal, .format = format_octal,
                                       .placeholder = "OCTAL"};
const struct value_type value_size = {SIZE_EXAMPLES, parse_size, .format = format_integer,
                                      .placeholder = "SIZE"};
const struct value_type value_size_or_percent = {
    SIZE_EXAMPLES ", or a percentage", parse_size_or_percent, .format = format_size_or_percent,
    .placeholder = "SIZE|N%"};
const struct value_type value_size_or_share = {SIZE_EXAMPLES ", or a percentage",
                                               parse_size_or_share, .format = format_integer,
                                               .placeholder = "SIZE|N%"};
const struct value_type value_choice = {"one of ", parse_choice, .format = format_choice};
const struct value_type value_choices = {"any of ", parse_choices, format_choices,
                                         .many_words = true};
const struct value_type value_text = {"text, in quotes if it has spaces", .parse = parse_text,
                                      .placeholder = "TEXT"};
const struct value_type value_file_name = {"a file name with no folder", .parse = parse_file_name,
                                           .placeholder = "NAME"};
const struct value_type value_lines = {"words; may be repeated", parse_text, .many_words = true};
