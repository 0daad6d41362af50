/* TTLs on the fields of hashes, in snapshots and payloads. */
#include <hiredis/hiredis.h>
#include <time.h>

#include "protocol/rdb/crc64.h"
#include "protocol/rdb/writer.h"
#include "server/base/macros.h"
#include "tests/support/dataset.h"

static struct link *start_on(const char *path)
{
    char *output;
    CHECK_INT(test_shell(test_format("cat %s >%s", path, test_scratch_path("dump.rdb")), &output),
              0);
    return link_open(server_start("--enable-debug-command yes"));
}

static void check_hashes(struct link *link)
{
    EXPECT(link, "HPEXPIRETIME small-hash FIELDS 3 a b c", "[4102444800000, 4102444800005, -1]");
    EXPECT(link, "OBJECT ENCODING small-hash", "listpackex");
    EXPECT(link, "HLEN big-hash", "600");
    EXPECT(link, "HPEXPIRETIME big-hash FIELDS 3 f0 f1 f598", "[4102444800000, -1, 4102444800598]");
}

static void check_file(const char *path)
{
    struct link *link = start_on(path);
    check_hashes(link);
    EXPECT(link, "DEBUG RELOAD", "OK");
    check_hashes(link);
    CHECK_TEXT(ask(link, "DEBUG SHIFT-CLOCK %ld", (4102444801 - time(NULL)) * 1000), "OK");
    WAIT_UNTIL(info_integer(link, "expired_subkeys") == 2 + 300);
}

TEST_CASE(opens_our_version_12, check_file, "tests/fixtures/field-ttls.rdb")
TEST_CASE(opens_redis_7_4, check_file, test_shared_path("compat/newer/redis-7.4.rdb"))

TEST(opens_valkey_9)
{
    struct link *link = start_on(test_shared_path("compat/newer/valkey-9.0.rdb"));
    EXPECT(link, "HPEXPIRETIME hash2-hfe FIELDS 3 F1 F2 F3", "[2715785640000, 2400425640000, -1]");
}

static void check_versions(struct link *link, int version)
{
    redisReply *payload = redisCommand(link_context(link), "DUMP h");
    CHECK_INT(payload->str[payload->len - RDB_CHECKSUM_SIZE - 2], version);
    CHECK_TEXT(
        ask(link, "RESTORE h 0 %s REPLACE", quoted((struct bytes){payload->str, payload->len})),
        "OK");
    freeReplyObject(payload);

    ask(link, "BGSAVE");
    WAIT_UNTIL(info_integer(link, "rdb_bgsave_in_progress") == 0);
    CHECK_TEXT(in_scratch_folder("head -c 9 dump.rdb"), test_format("REDIS%04d", version));
}

TEST(version_12_is_written_only_for_a_field_ttl)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "HSET h a 1 b 2", "2");
    check_versions(link, 10);
    EXPECT(link, "HEXPIREAT h 4102444800 FIELDS 1 b", "[1]");
    check_versions(link, 12);
    EXPECT(link, "HEXPIRETIME h FIELDS 2 a b", "[-1, 4102444800]");
    EXPECT(link, "MOVE h 1", "1");
    EXPECT(link, "HSETEX h EX 100 FIELDS 1 a 1", "1");
    EXPECT(link, "HPERSIST h FIELDS 1 a", "[1]");
    EXPECT(link, "SELECT 1", "OK");
    EXPECT(link, "FLUSHDB ASYNC", "OK");
    EXPECT(link, "SELECT 0", "OK");
    check_versions(link, 10);
    EXPECT(link_open(server_start_redis("")), "HGETALL h", "[a, 1]");
}

// clang-format off
#define T "\0\xd8\xc3\x2c\xbb\3\0\0" /* 4102444800000 */
#define T_BIG_ENDIAN "\x81\0\0\3\xbb\x2c\xc3\xd8\0"
#define MINUS_1 "\xff\xff\xff\xff\xff\xff\xff\xff"
#define LARGEST "\xff\xff\xff\xff\xff\xff\xff\x7f"
#define A_1 "\x81" "a\2" "\1\1"
#define TRIPLES "\x1d" "\x1d\0\0\0" "\6\0" A_1 "\xf4" T "\x09" "\x81" "b\2" "\2\1" "\0\1" "\xff"
#define BODY(text) {text, sizeof(text) - 1}

static const struct {
    unsigned version;
    struct bytes body;
    const char *deadlines; /* of a and b; NULL if it must be refused */
} samples[] = {
    {12, BODY("\x16" "\2" T_BIG_ENDIAN "\1a\1x" "\0\1b\1y"), "[4102444800000, -1]"},
    {12, BODY("\x17" TRIPLES), "[4102444800000, -1]"},
    {12, BODY("\x18" T "\2" "\6\1a\1x" "\0\1b\1y"), "[4102444800005, -1]"},
    {12, BODY("\x18" "\1\0\0\0\0\0\0\0" "\2" "\1\1a\1x" "\0\1b\1y"), "[-2, -1]"},
    {12, BODY("\x19" T TRIPLES), "[4102444800000, -1]"},
    {80, BODY("\x16" "\2" "\1a\1x" T "\1b\1y" MINUS_1), "[4102444800000, -1]"},
    {80, BODY("\x16" "\2" "\1a\1x" "\0\0\0\0\0\0\0\0" "\1b\1y" LARGEST), "[-2, 70368744177663]"},

    {12, BODY("\x18" T "\0"), NULL},                                /* no field */
    {12, BODY("\x18" T "\2" "\1\1a\1x" "\0\1a\1y"), NULL},          /* a field twice */
    {12, BODY("\x18" LARGEST "\1" "\2\1a\1x"), NULL},               /* an overflow */
    {12, BODY("\x18" MINUS_1 "\1" "\1\1a\1x"), NULL},               /* before 1970 */
    {12, BODY("\x17" "\x0c" "\x0c\0\0\0" "\2\0" A_1 "\xff"), NULL}, /* no deadline */
    {12, BODY("\x17" "\x0f" "\x0f\0\0\0" "\3\0" A_1 "\x81" "t\2" "\xff"), NULL}, /* text for one */
    {80, BODY("\x16" "\1" "\1a\1x" "\0\0"), NULL},                  /* cut short */
};
// clang-format on

TEST(payloads_of_each_type_are_checked_and_restored)
{
    struct link *link = link_open(server_start(""));
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        struct rdb_writer writer = {0};
        rdb_write_raw(&writer, samples[i].body);
        rdb_write_little_endian(&writer, samples[i].version, sizeof(uint16_t));
        rdb_write_little_endian(&writer, crc64(0, buffer_bytes(&writer.buffer)), RDB_CHECKSUM_SIZE);
        const char *reply =
            ask(link, "RESTORE h 0 %s REPLACE", quoted(buffer_bytes(&writer.buffer)));
        buffer_release(&writer.buffer);
        CHECK_CONTAINS(reply, samples[i].deadlines ? "OK" : "-ERR Bad data format");
        if (samples[i].deadlines)
            EXPECT(link, "HPEXPIRETIME h FIELDS 2 a b", samples[i].deadlines);
    }
}
