/* An RDB file, with the checksum turned off. */
#include "server/config/snapshot_settings.h"
#include "server/snapshot/loader.h"
#include "server/store/txn.h"
#include "tests/fuzz/host.h"
#include "tests/fuzz/samples.h"
#include "tests/support/newer_samples.h"

static void run(struct bytes input)
{
    fuzz_file(input);
    snapshot_settings.skips_unsupported = input.length % 4 != 0;
    struct loader loader = {0};
    enum loader_status status = loader_open(&loader);
    txn_begin_batch();
    REQUIRE(txn_lock_and_roam());
    while (status == LOADER_HAS_MORE)
        status = loader_step(&loader);
    txn_end();
    txn_end_batch();
    REQUIRE(status == LOADER_DONE || strstr(loader.error, "at offset"));
    loader_close(&loader);
    host_reset();
}

static void write_seed(struct bytes value)
{
    struct buffer file = {0};
    /* An auxiliary field, a database and its sizes, an expiry, an idle time and a frequency. */
    buffer_append(&file, LITERAL("REDIS0010\xfa\1a\1b\xfe\1\xfb\1\1"
                                 "\xfc\0\0\0\0\0\1\1\0\xf8\5\xf9\5"));
    unsigned type = fuzz_take_byte(&value);
    buffer_printf(&file, "%c%s", type, type == RDB_FUNCTION ? "" : "\1k");
    buffer_append(&file, value);
    buffer_append(&file, LITERAL("\xff\0\0\0\0\0\0\0\0"));
    fuzz_seed_buffer(&file);
}

static void write_seeds(void)
{
    samples_each(write_seed);
    struct buffer file = {0};
    for (const struct newer_sample *sample = newer_samples; sample->version; sample++) {
        buffer_printf(&file, "%s\xfa\x09redis-ver\1?", newer_sample_header(sample));
        newer_sample_records(sample, &file);
        buffer_append(&file, LITERAL("\xff\0\0\0\0\0\0\0\0"));
        fuzz_seed_buffer(&file);
    }
}

FUZZ_TARGET("snapshot", run, .write_seeds = write_seeds, .set_up = host_open)
