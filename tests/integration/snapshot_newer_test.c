/* Snapshots and payloads of Redis after 7.0, and of Valkey. */
#include <stdio.h>

#include "protocol/listpack.h"
#include "protocol/rdb/crc64.h"
#include "protocol/rdb/writer.h"
#include "server/base/macros.h"
#include "tests/support/dataset.h"
#include "tests/support/newer_samples.h"

#define SKIPPING "--rdb-skip-unsupported yes"

static void add_checksum(struct rdb_writer *writer)
{
    rdb_write_little_endian(writer, crc64(0, buffer_bytes(&writer->buffer)), RDB_CHECKSUM_SIZE);
}

/* The records are followed by the key `last`. */
static void write_snapshot(const char *header, struct bytes records)
{
    struct rdb_writer writer = {0};
    rdb_write_raw(&writer, bytes_of(header));
    rdb_write_raw(&writer, records);
    rdb_write_raw(&writer, LITERAL("\0\4last\1v\xff"));
    add_checksum(&writer);
    FILE *file = fopen(test_scratch_path("dump.rdb"), "we");
    CHECK(file && fwrite(writer.buffer.data, writer.buffer.length, 1, file) == 1);
    CHECK_INT(fclose(file), 0);
    buffer_release(&writer.buffer);
}

static void write_sample(const struct newer_sample *sample)
{
    struct buffer records = {0};
    newer_sample_records(sample, &records);
    write_snapshot(newer_sample_header(sample), buffer_bytes(&records));
    buffer_release(&records);
}

static const char *restore(struct link *link, unsigned version, struct bytes body)
{
    struct rdb_writer writer = {0};
    rdb_write_raw(&writer, body);
    rdb_write_little_endian(&writer, version, sizeof(uint16_t));
    add_checksum(&writer);
    const char *reply = ask(link, "RESTORE k 0 %s REPLACE", quoted(buffer_bytes(&writer.buffer)));
    buffer_release(&writer.buffer);
    return reply;
}

static char *failed_start(const char *flags)
{
    char *log;
    CHECK_INT(test_shell(test_format("timeout 60 %s --port %d --dir %s %s",
                                     test_program_path("lazycache-server"), free_port(),
                                     test_scratch_path(""), flags),
                         &log),
              1);
    CHECK_CONTAINS(log, "move it away to start empty");
    return log;
}

static struct link *start_for_reloads(const char *flags)
{
    return link_open(server_start(test_format("--enable-debug-command yes %s", flags)));
}

TEST(loads_what_it_can_hold)
{
    struct link *link = start_for_reloads("");
    for (const struct newer_sample *sample = newer_samples; sample->version; sample++) {
        if (!sample->question)
            continue;
        write_sample(sample);
        EXPECT(link, "DEBUG RELOAD NOSAVE", "OK");
        EXPECT(link, sample->question, sample->answer);
        EXPECT(link, "GET last", "v");
        EXPECT(link, "DEBUG RELOAD", "OK");
        EXPECT(link, sample->question, sample->answer);
        if (sample->before.length)
            continue;
        EXPECT(link, "DEL k", "1");
        CHECK_TEXT(restore(link, sample->version, sample->value), "OK");
        EXPECT(link, sample->question, sample->answer);
    }
}

TEST(names_or_skips_what_it_cannot)
{
    struct link *link = start_for_reloads("");
    for (const struct newer_sample *sample = newer_samples; sample->version; sample++) {
        if (sample->question)
            continue;
        write_sample(sample);
        EXPECT(link, "CONFIG SET rdb-skip-unsupported no", "OK");
        EXPECT_ERROR(link, "DEBUG RELOAD NOSAVE", sample->answer);
        if (!sample->before.length)
            CHECK_CONTAINS(restore(link, sample->version, sample->value), sample->answer);

        EXPECT(link, "CONFIG SET rdb-skip-unsupported yes", "OK");
        if (sample->cannot_be_skipped) {
            EXPECT_ERROR(link, "DEBUG RELOAD NOSAVE", sample->answer);
            continue;
        }
        EXPECT(link, "DEBUG RELOAD NOSAVE", "OK");
        EXPECT(link, "EXISTS k", sample->before.length ? "1" : "0");
        EXPECT(link, "TTL last", "-1");
    }
}

TEST(a_consumer_that_was_never_active_stays_so)
{
    struct link *link = link_open(server_start(""));
    /* An empty stream, with a group g and its consumer c. */
    CHECK_TEXT(restore(link, 11,
                       LITERAL("\x15\0\0\0\0\0\0\0\0\0\1\1g\0\0\0\0\1\1c"
                               "\1\0\0\0\0\0\0\0\xff\xff\xff\xff\xff\xff\xff\xff\0")),
               "OK");
    CHECK_CONTAINS(ask(link, "XINFO CONSUMERS k g"), "inactive, -1]");
}

TEST(the_log_gives_the_way_on_and_then_the_count)
{
    write_snapshot("REDIS0014\xfa\x09redis-ver\0058.8.1",
                   LITERAL("\xf7\1\0\x1c\1a\0\0\xfc\0\0\0\0\0\1\1\0\x1c\1b\0\0"));
    char *log = failed_start("");
    CHECK_CONTAINS(log, "offset 26: Redis 8.8.1 wrote data of the module type");
    CHECK_CONTAINS(log, "Set `rdb-skip-unsupported yes`");

    struct server *server = server_start(SKIPPING);
    EXPECT(link_open(server), "TTL last", "-1");
    CHECK_CONTAINS(test_read_file(server->log_path), "2 keys of unsupported types were skipped");
    CHECK_CONTAINS(test_read_file(server->log_path), "1 unsupported record ");

    write_snapshot("REDIS0011\xfa\x0avalkey-ver\0058.0.1", LITERAL("\6\1k\1"));
    log = failed_start(SKIPPING);
    CHECK_CONTAINS(log, "in the key 'k': Valkey 8.0.1 wrote a value of the module type");
    CHECK(!strstr(log, "rdb-skip-unsupported"));
}

TEST(a_later_version_is_always_checked_and_damage_is_still_damage)
{
    write_snapshot("REDIS0020", LITERAL(""));
    in_scratch_folder("LC_ALL=C sed -i s/last/lost/ dump.rdb");
    CHECK_CONTAINS(failed_start("--rdbchecksum no"), "the checksum is wrong");
    in_scratch_folder("truncate -s 16 dump.rdb");
    CHECK_CONTAINS(failed_start(""), "the data ends too soon");
}

TEST(a_new_layout_is_no_damage_even_when_skipping)
{
    write_snapshot("REDIS0020", LITERAL("\x1c\1k\1\0\0\x09"));
    CHECK_CONTAINS(failed_start(SKIPPING), "a value in a new layout (type 28 in RDB version 20)");
}

TEST(later_payloads_may_have_no_checksum_and_nothing_left_over)
{
    struct link *link = link_open(server_start(""));
    CHECK_TEXT(ask(link, "RESTORE a 0 %s", quoted(LITERAL("\0\1v\x0f\0\0\0\0\0\0\0\0\0"))), "OK");
    CHECK_CONTAINS(ask(link, "RESTORE b 0 %s", quoted(LITERAL("\0\1v\x0a\0\0\0\0\0\0\0\0\0"))),
                   "checksum are wrong");
    CHECK_CONTAINS(restore(link, 16, LITERAL("\0\1vmore")),
                   "new layout (type 0 in RDB version 16)");
}

TEST(malformed_templates_are_refused)
{
    struct link *link = start_for_reloads("");
    const struct {
        struct bytes records;
        const char *cause;
    } cases[] = {
        {LITERAL("\x20\1k\7\1v"), "there is no hash template 7"},
        {LITERAL("\xf2\7\1\1f\xf2\7\1\1g"), "hash template 7 repeats"},
        {LITERAL("\xf2\7\2\1f\1f\x20\1k\7\1v\1w"), "field repeats"},
        {LITERAL("\xf2\7\1\1f\x1e\1k\x09\x09\0\0\0\1\0\7\1\xff"), "1 name and 0 values"},
        {LITERAL("\x1e\1k\7\7\0\0\0\0\0\xff"), "do not begin with a template's ID"},
    };
    /* Under a version that is known whole, so that no fault is put down to a new layout. */
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_snapshot("REDIS0014", cases[i].records);
        EXPECT_ERROR(link, "DEBUG RELOAD NOSAVE", cases[i].cause);
    }
}

/* A listpack of a string whose entry has `size` bytes, and then of 7. */
static void write_pack(struct rdb_writer *writer, size_t size, struct bytes trailer)
{
    size_t total = LISTPACK_EMPTY_SIZE + size + trailer.length + 2;
    rdb_write_length(writer, total);
    rdb_write_little_endian(writer, total, 4);
    rdb_write_raw(writer, LITERAL("\2\0\xf0"));
    rdb_write_little_endian(writer, size - 5, 4);
    rdb_write_raw(writer, bytes_of(test_format("%*s", (int)size - 5, "")));
    rdb_write_raw(writer, trailer);
    rdb_write_raw(writer, LITERAL("\7\1\xff"));
}

static void check_trailer(size_t size, struct bytes trailer)
{
    struct rdb_writer writer = {0};
    rdb_write_raw(&writer, LITERAL("\x12\4list\1\2"));
    write_pack(&writer, size, trailer);
    rdb_write_raw(&writer, LITERAL("\x10\4hash"));
    write_pack(&writer, size, trailer);
    write_snapshot("REDIS0014", buffer_bytes(&writer.buffer));
    buffer_release(&writer.buffer);

    struct link *link = link_open(server_start(""));
    EXPECT(link, "LINDEX list -1", "7");
    CHECK_INT(strlen(ask(link, "LINDEX list -2")), size - 5);
    EXPECT(link, "HVALS hash", "[7]");
    EXPECT(link, "SAVE", "OK");
    struct link *redis = link_open(server_start_redis("--sanitize-dump-payload yes"));
    CHECK_TEXT(dataset_describe(redis), dataset_describe(link));
}

TEST_CASE(reads_a_trailer_of_2_for_14_bits, check_trailer, 16383, LITERAL("\x7f\xff"))
TEST_CASE(reads_a_trailer_of_3_for_14_bits, check_trailer, 16383, LITERAL("\0\xff\xff"))
TEST_CASE(reads_a_trailer_of_3_for_21_bits, check_trailer, 2097151, LITERAL("\x7f\xff\xff"))
TEST_CASE(reads_a_trailer_of_4_for_21_bits, check_trailer, 2097151, LITERAL("\0\xff\xff\xff"))

static struct link *start_on_recorded(const char *name)
{
    in_scratch_folder(
        test_format("cat %s/%s.rdb >dump.rdb", test_shared_path("compat/newer"), name));
    return link_open(server_start(""));
}

static void check_recorded_file(const char *name)
{
    struct link *link = start_on_recorded(name);
    EXPECT(link, "DBSIZE", "8");
    EXPECT(link, "PEXPIRETIME expiring", "4102444800000");
    EXPECT(link, "SCARD small-set", "3");
    EXPECT(link, "ZCARD zset", "2");
    CHECK_INT(strlen(ask(link, "LINDEX list -2")), 16378);
    EXPECT(link, "HPEXPIRETIME small-hash FIELDS 3 a b c", "[4102444800000, 4102444800005, -1]");
    EXPECT(link, "HPEXPIRETIME big-hash FIELDS 2 f598 f599", "[4102444800598, -1]");
    EXPECT(link, "XLEN stream", "2");
    CHECK_CONTAINS(ask(link, "XPENDING stream g"), "[1, ");
    EXPECT(link, "SELECT 1", "OK");
    EXPECT(link, "KEYS *", "[other-db]");
}

TEST_CASE(loads_a_file_of_redis_7_4, check_recorded_file, "redis-7.4")
TEST_CASE(loads_a_file_of_redis_8_8, check_recorded_file, "redis-8.8")

TEST(loads_a_file_of_valkey_9_0)
{
    EXPECT(start_on_recorded("valkey-9.0"), "HPEXPIRETIME hash2-hfe FIELDS 3 F1 F2 F3",
           "[2715785640000, 2400425640000, -1]");
}
