/* A real snapshot, cut short or damaged at every byte. */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/config/config.h"
#include "server/config/snapshot_settings.h"
#include "server/snapshot/loader.h"
#include "server/store/control.h"
#include "server/store/database.h"
#include "server/store/txn.h"
#include "tests/support/dataset.h"
#include "tests/support/round_trip.h"
#include "tests/unit/config_fixture.h"

static int file;
static off_t file_size;
static struct loader loader;

static void set_up(void)
{
    char *output, *path = test_scratch_path("dump.rdb");
    CHECK_INT(test_shell(test_format("cat %s >%s", OLDEST_SNAPSHOT, path), &output), 0);
    file = open(path, O_RDWR | O_CLOEXEC);
    CHECK(file >= 0 && (file_size = lseek(file, 0, SEEK_END)) > 1000);
    CHECK_INT(chdir(test_scratch_path("")), 0);
    fixture_load_defaults();
    store_attach_thread();
    store_open(&(struct store_options){.maxmemory_policy = MAXMEMORY_ALLKEYS_RANDOM}, 1);
    CHECK_INT(atexit(store_close), 0);
}

static bool loads(void)
{
    loader = (struct loader){.replaces_keys = true};
    enum loader_status status = loader_open(&loader);
    txn_begin_batch();
    CHECK(txn_lock_and_roam());
    while (status == LOADER_HAS_MORE)
        status = loader_step(&loader);
    if (status == LOADER_DONE) {
        /* Whatever was accepted must be sound enough to be written, and accepted again. */
        struct rdb_reader outcome = round_trip_database(0);
        if (outcome.failed)
            FAIL("%s", outcome.fault);
        database_flush(0);
    }
    txn_end();
    txn_end_batch();
    loader_close(&loader);
    return status == LOADER_DONE;
}

static void flip(off_t offset, uint8_t bits)
{
    uint8_t byte = 0;
    CHECK_INT(pread(file, &byte, 1, offset), 1);
    byte ^= bits;
    CHECK_INT(pwrite(file, &byte, 1, offset), 1);
}

TEST(every_cut_is_named)
{
    set_up();
    CHECK(loads());
    for (off_t size = file_size - 1; size >= 0; size--) {
        CHECK_INT(ftruncate(file, size), 0);
        CHECK(!loads());
        CHECK_CONTAINS(loader.error, "the data ends too soon");
        const char *offset = strstr(loader.error, "at offset ");
        CHECK(offset);
        CHECK_BETWEEN(strtol(offset + strlen("at offset "), NULL, 10), 0, size);
    }
}

/* Returns how many of the damaged files loaded. */
static off_t damage_bytes(off_t stride)
{
    uint64_t seed = 1;
    off_t accepted = 0;
    for (off_t offset = 0; offset < file_size; offset += stride) {
        uint8_t bits = (uint8_t)(1 << test_random(&seed) % 8);
        flip(offset, bits);
        if (loads())
            accepted++;
        else
            CHECK_CONTAINS(loader.error, "at offset");
        flip(offset, bits);
    }
    return accepted;
}

TEST(a_flipped_bit_is_noticed)
{
    set_up();
    CHECK_INT(damage_bytes(7), 0);
}

TEST(with_no_checksum_only_sound_values_get_in)
{
    set_up();
    snapshot_settings.rdbchecksum = false;
    CHECK_BETWEEN(damage_bytes(1), 1, file_size - 1);
}
