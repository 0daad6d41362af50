/* Single bits, and integers of any width, at any offset in a string. */
#include "protocol/number.h"
#include "server/base/memory.h"
#include "server/commands/bitmaps/bits.h"
#include "server/engine/changes.h"

enum overflow {
    OVERFLOW_WRAP,
    OVERFLOW_SATURATE,
    OVERFLOW_FAIL
};

struct step {
    enum {
        STEP_GET,
        STEP_SET,
        STEP_INCREMENT
    } action;
    enum overflow overflow;
    bool is_signed;
    unsigned width;
    uint64_t offset;
    int64_t operand;
};

struct plan {
    struct step *steps;
    size_t count;
    size_t length; /* that the string needs for the writes; 0 if there are none */
};

/* Arguments */

/* "#3" is the offset of the fourth field of that width. A width of 0 forbids that form. */
static bool read_offset(const struct call *call, size_t index, unsigned width, uint64_t *offset)
{
    struct bytes text = call->argv[index];
    bool counts_fields = width && text.length && text.data[0] == '#';
    if (counts_fields)
        text = bytes_after(text, 1);

    int64_t bit = 0;
    bool is_valid = number_parse_integer(text, &bit) &&
                    !__builtin_mul_overflow(bit, counts_fields ? width : 1, &bit) && bit >= 0 &&
                    bit / 8 < call_longest_string(call);
    *offset = (uint64_t)bit;
    return is_valid || call_fail(call, "ERR bit offset is not an integer or out of range");
}

static bool read_type(const struct call *call, size_t index, struct step *step)
{
    struct bytes text = call->argv[index];
    int64_t width;
    step->is_signed = text.length && text.data[0] == 'i';
    if (!text.length || (!step->is_signed && text.data[0] != 'u') ||
        !number_parse_integer(bytes_after(text, 1), &width) || width < 1 ||
        width > (step->is_signed ? 64 : 63))
        return call_fail(call, "ERR Invalid bitfield type. Use something like i16 u8. Note that "
                               "u64 is not supported but i64 is.");
    step->width = (unsigned)width;
    return true;
}

static bool read_overflow(const struct call *call, size_t index, enum overflow *overflow)
{
    if (arg_is(call, index, "wrap"))
        *overflow = OVERFLOW_WRAP;
    else if (arg_is(call, index, "sat"))
        *overflow = OVERFLOW_SATURATE;
    else if (arg_is(call, index, "fail"))
        *overflow = OVERFLOW_FAIL;
    else
        return call_fail(call, "ERR Invalid OVERFLOW type specified");
    return true;
}

static bool read_step(const struct call *call, size_t index, struct step *step)
{
    size_t following = call->argc - index - 1;
    if (following >= 2 && arg_is(call, index, "get"))
        step->action = STEP_GET;
    else if (following >= 3 && arg_is(call, index, "set"))
        step->action = STEP_SET;
    else if (following >= 3 && arg_is(call, index, "incrby"))
        step->action = STEP_INCREMENT;
    else
        return call_fail(call, ERROR_SYNTAX);
    return read_type(call, index + 1, step) &&
           read_offset(call, index + 2, step->width, &step->offset) &&
           (step->action == STEP_GET || arg_integer(call, index + 3, &step->operand));
}

static size_t length_needed(const struct step *step)
{
    return step->action == STEP_GET ? 0 : (step->offset + step->width + 7) / 8;
}

static bool read_plan(const struct call *call, struct plan *plan)
{
    struct step step = {.overflow = OVERFLOW_WRAP};
    for (size_t i = 2; i < call->argc;) {
        if (i + 1 < call->argc && arg_is(call, i, "overflow")) {
            if (!read_overflow(call, i + 1, &step.overflow))
                return false;
            i += 2;
            continue;
        }
        if (!read_step(call, i, &step))
            return false;
        plan->steps[plan->count++] = step;
        if (length_needed(&step) > plan->length)
            plan->length = length_needed(&step);
        i += step.action == STEP_GET ? 3 : 4;
    }
    return !plan->length || call->command->flags & CMD_WRITE ||
           call_fail(call, "ERR BITFIELD_RO only supports the GET subcommand");
}

/* Arithmetic */

static int64_t largest(const struct step *step)
{
    return INT64_MAX >> (63 + step->is_signed - step->width);
}

static int64_t smallest(const struct step *step)
{
    return step->is_signed ? -largest(step) - 1 : 0;
}

/* The field's value, were these its low bits. */
static int64_t wrap(const struct step *step, uint64_t bits)
{
    uint64_t magnitude = (uint64_t)largest(step);
    bool is_negative = step->is_signed && bits & (magnitude + 1);
    return (int64_t)(is_negative ? bits | ~magnitude : bits & magnitude);
}

static int64_t read_field(struct bytes bits, const struct step *step)
{
    return wrap(step, bits_read(bits, step->offset, step->width));
}

/* Redis takes a value to be set for a huge one if it is negative and unsigned, or near -2^63. */
static bool saturates_upwards(const struct step *step)
{
    return step->operand > 0 || (step->action == STEP_SET &&
                                 (!step->is_signed || step->operand < largest(step) - INT64_MAX));
}

/* Returns false if the result does not fit and the step is to fail then. */
static bool compute(const struct step *step, int64_t old, int64_t *result)
{
    int64_t base = step->action == STEP_SET ? 0 : old;
    if (!__builtin_add_overflow(base, step->operand, result) && *result >= smallest(step) &&
        *result <= largest(step))
        return true;

    if (step->overflow == OVERFLOW_SATURATE)
        *result = saturates_upwards(step) ? largest(step) : smallest(step);
    else
        *result = wrap(step, (uint64_t)base + (uint64_t)step->operand);
    return step->overflow != OVERFLOW_FAIL;
}

/* Running */

enum effect {
    EFFECT_WROTE = 1,
    EFFECT_CHANGED = 2
};

/* Replies for one step, and returns its effects. */
static unsigned run_step(struct reply *reply, struct item *item, struct bytes bits,
                         const struct step *step)
{
    int64_t old = item ? read_field(bits, step) : 0, result;
    if (step->action == STEP_GET || !item) {
        reply_integer(reply, old);
        return 0;
    }
    if (!compute(step, old, &result)) {
        reply_null(reply);
        return 0;
    }
    bits_write(item_writable_value(item), step->offset, step->width, (uint64_t)result);
    reply_integer(reply, step->action == STEP_SET ? old : result);
    return EFFECT_WROTE | (result != old ? EFFECT_CHANGED : 0);
}

static void run_plan(const struct call *call, const struct plan *plan, bool replies_with_array)
{
    struct key key = call_key(call, 1);
    struct item *item;
    if (!find_string(call, &key, plan->length ? ACCESS_WRITE : ACCESS_READ, &item))
        return;

    size_t present = item ? item_string_length(item) : 0;
    bool grows = plan->length > present;
    if (plan->length) {
        item = store_resize_string(&key, item, grows ? plan->length : present);
        if (!item) {
            call_fail(call, ERROR_OUT_OF_MEMORY);
            return;
        }
    }
    struct bytes bits;
    if (!read_string(call, item, &bits))
        return;
    if (replies_with_array)
        reply_array(call->reply, plan->count);
    unsigned effects = 0;
    for (size_t i = 0; i < plan->count; i++)
        effects |= run_step(call->reply, item, bits, &plan->steps[i]);

    /* If every write failed there is no event, though the string has grown. */
    if (grows || effects & EFFECT_CHANGED)
        key_changed(call, &key, effects & EFFECT_WROTE ? NOTIFY_STRING : NOTIFY_NOBODY, "setbit");
}

static void bitfield_command(struct call *call)
{
    struct plan plan = {.steps = memory_alloc((call->argc / 3 + 1) * sizeof *plan.steps)};
    if (read_plan(call, &plan))
        run_plan(call, &plan, true);
    memory_free(plan.steps);
}

static void getbit_command(struct call *call)
{
    struct step step = {STEP_GET, .width = 1};
    if (read_offset(call, 2, 0, &step.offset))
        run_plan(call, &(struct plan){&step, 1, 0}, false);
}

static void setbit_command(struct call *call)
{
    struct step step = {STEP_SET, .width = 1};
    if (read_offset(call, 2, 0, &step.offset) &&
        arg_integer_between(call, 3, 0, 1, "ERR bit is not an integer or out of range",
                            &step.operand))
        run_plan(call, &(struct plan){&step, 1, length_needed(&step)}, false);
}

static struct command bit_field_commands[] = {
    {"getbit", getbit_command, 3, CMD_READONLY | CMD_FAST | CMD_OPTIMISTIC,
     .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)}, .syntax = "key offset",
     .summary = "Reads one bit of a string."},
    {"setbit", setbit_command, 4, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_UPDATE)}, .syntax = "key offset value",
     .summary = "Writes one bit of a string, and gives the old one."},
    {"bitfield", bitfield_command, -2, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_UPDATE | KEY_VARIABLE_FLAGS)},
     .syntax = "key [GET encoding offset | SET encoding offset value | "
               "INCRBY encoding offset increment | OVERFLOW (WRAP | SAT | FAIL) ...]",
     .summary = "Reads, writes and adds to integers packed into a string."},
    {"bitfield_ro", bitfield_command, -2, CMD_READONLY | CMD_FAST | CMD_OPTIMISTIC,
     .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)},
     .syntax = "key [GET encoding offset [GET encoding offset ...]]",
     .summary = "Reads integers packed into a string."},
};
COMMAND_FAMILY(bit_field_commands, "bitmap", CATEGORY_BITMAP)
