/* Looking inside a HyperLogLog, and checking the implementation. */
#include <stdlib.h>

#include "protocol/number.h"
#include "server/base/random.h"
#include "server/commands/hyperloglog/working_copy.h"
#include "server/types/hll_sparse.h"

static bool make_dense(const struct call *call, struct working_copy *copy)
{
    if (hll_is_dense(hll_bytes(&copy->hll)))
        return true;
    return hll_make_dense(&copy->hll) ? working_copy_save(call, copy, false)
                                      : call_fail(call, ERROR_CORRUPT_HLL);
}

static void reply_registers(struct reply *reply, struct bytes dense)
{
    struct hll_registers registers = {0};
    hll_merge_into(&registers, dense);
    reply_array(reply, HLL_REGISTERS);
    for (size_t i = 0; i < HLL_REGISTERS; i++)
        reply_integer(reply, registers.values[i]);
}

static void reply_runs(struct reply *reply, struct bytes sparse)
{
    struct buffer text = {0};
    struct hll_run run;
    for (size_t at = HLL_HEADER_SIZE; hll_sparse_read(sparse, at, &run); at += run.size) {
        const char *gap = text.length ? " " : "";
        if (run.value)
            buffer_printf(&text, "%sv:%u,%u", gap, run.value, run.length);
        else
            buffer_printf(&text, "%s%c:%u", gap, run.size == 1 ? 'z' : 'Z', run.length);
    }
    reply_bulk(reply, buffer_bytes(&text));
    reply->buffer.failed |= text.failed;
    buffer_release(&text);
}

static void pfdebug_command(struct call *call)
{
    struct working_copy copy;
    if (!working_copy_open(call, 2, ACCESS_WRITE, &copy))
        return;
    bool is_dense = hll_is_dense(hll_bytes(&copy.hll));

    if (!copy.item) {
        call_fail(call, "ERR The specified key does not exist");
    } else if (arg_is(call, 1, "encoding")) {
        reply_status(call->reply, bytes_of(is_dense ? "dense" : "sparse"));
    } else if (arg_is(call, 1, "decode")) {
        if (is_dense)
            call_fail(call, "ERR HLL encoding is not sparse");
        else
            reply_runs(call->reply, hll_bytes(&copy.hll));
    } else if (arg_is(call, 1, "todense")) {
        if (make_dense(call, &copy))
            reply_integer(call->reply, !is_dense);
    } else if (arg_is(call, 1, "getreg")) {
        if (make_dense(call, &copy))
            reply_registers(call->reply, hll_bytes(&copy.hll));
    } else {
        reply_error(call->reply, "ERR Unknown PFDEBUG subcommand '%.*s'",
                    BYTES_PRINTF(bytes_truncate(call->argv[1], MAX_QUOTED_LENGTH)));
    }
}

/* The self-test */

enum {
    TESTED_ELEMENTS = 1000000,
    TESTED_SPARSE_SIZE = 3000,
    /* Six standard errors, each of which is 1.04 over the root of the register count. */
    ELEMENTS_PER_ALLOWED_MISCOUNT = 20
};

static bool registers_survive_packing(void)
{
    struct hll_registers written, read = {0};
    for (size_t i = 0; i < HLL_REGISTERS; i++)
        written.values[i] = (uint8_t)random_below(1 << HLL_REGISTER_BITS);
    char space[HLL_MAX_SIZE];
    struct hll hll = {space, 0};
    hll_init(&hll);
    return hll_absorb(&hll, &written, TESTED_SPARSE_SIZE) &&
           hll_merge_into(&read, hll_bytes(&hll)) && memcmp(&written, &read, sizeof read) == 0;
}

/* At each power of ten, both encodings must give one estimate, and a close one. */
static bool estimates_are_close(void)
{
    char sparse_space[HLL_MAX_SIZE], dense_space[HLL_MAX_SIZE], text[INTEGER_TEXT_SIZE];
    struct hll sparse = {sparse_space, 0}, dense = {dense_space, 0};
    hll_init(&sparse);
    hll_init(&dense);
    for (int64_t added = 0, goal = 1; goal <= TESTED_ELEMENTS; goal *= 10) {
        for (; added < goal; added++) {
            struct bytes element = number_format_integer(added, text);
            hll_add(&sparse, element, TESTED_SPARSE_SIZE);
            hll_add(&dense, element, 0);
        }
        int64_t estimate, other;
        if (!hll_estimate(hll_bytes(&sparse), &estimate) ||
            !hll_estimate(hll_bytes(&dense), &other) || estimate != other ||
            llabs(estimate - goal) > goal / ELEMENTS_PER_ALLOWED_MISCOUNT)
            return false;
    }
    return true;
}

static void pfselftest_command(struct call *call)
{
    if (!registers_survive_packing())
        call_fail(call, "TESTFAILED Registers do not read back as they were written");
    else if (!estimates_are_close())
        call_fail(call, "TESTFAILED An estimate is too far off, or the encodings disagree");
    else
        reply_ok(call->reply);
}

static struct command hll_debug_commands[] = {
    {"pfdebug", pfdebug_command, 3, CMD_WRITE | CMD_DENYOOM | CMD_ADMIN,
     .keys = {KEY_AT(2, KEY_RW | KEY_ACCESS)},
     .syntax = "(GETREG | DECODE | ENCODING | TODENSE) key",
     .summary = "Shows how a HyperLogLog is stored, or makes it dense."},
    {"pfselftest", pfselftest_command, 1, CMD_ADMIN,
     .summary = "Checks HyperLogLog's encodings and its accuracy."},
};
COMMAND_FAMILY(hll_debug_commands, "hyperloglog", CATEGORY_HYPERLOGLOG)
