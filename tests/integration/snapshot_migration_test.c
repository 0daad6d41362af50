/* Snapshots and payloads pass between this server and Redis, in both directions. */
#include <hiredis/hiredis.h>

#include "protocol/rdb/writer.h"
#include "server/base/macros.h"
#include "tests/support/dataset.h"

typedef struct server *starter(const char *flags);

enum {
    LARGE = 700
};

static void check_handover(starter *start_first, starter *start_second, const char *flags)
{
    struct link *first = link_open(start_first(flags));
    dataset_fill(first, LARGE);
    EXPECT(first, "SAVE", "OK");
    CHECK_CONTAINS(in_scratch_folder("redis-check-rdb dump.rdb"), "RDB looks OK");

    struct link *second = link_open(start_second("--sanitize-dump-payload yes"));
    CHECK_INT(info_integer(second, "rdb_changes_since_last_save"), 0);
    CHECK_CONTAINS(dataset_describe(first), "2 text string -1");
    CHECK_TEXT(dataset_describe(second), dataset_describe(first));
    EXPECT(second, "FCALL answer 0", "42");
    EXPECT(second, "PFCOUNT visitors", "3");
    EXPECT(second, "OBJECT ENCODING zset", "listpack");
    EXPECT(second, "OBJECT ENCODING integers", "intset");
}

#define PLAIN "--rdbcompression no --rdbchecksum no --maxmemory-policy allkeys-lfu"

TEST_CASE(from_redis, check_handover, server_start_redis, server_start, "")
TEST_CASE(from_redis_plain, check_handover, server_start_redis, server_start, PLAIN)
TEST_CASE(to_redis, check_handover, server_start, server_start_redis, "")
TEST_CASE(to_redis_plain, check_handover, server_start, server_start_redis, PLAIN)

static void copy_database(struct link *from, struct link *to, int db)
{
    CHECK_TEXT(ask(from, "SELECT %d", db), "OK");
    CHECK_TEXT(ask(to, "SELECT %d", db), "OK");
    redisReply *keys = redisCommand(link_context(from), "KEYS *");
    for (size_t i = 0; i < keys->elements; i++) {
        const char *key = keys->element[i]->str;
        int64_t expiry = ask_integer(from, "PEXPIRETIME '%s'", key);
        redisReply *payload = redisCommand(link_context(from), "DUMP %s", key);
        CHECK_TEXT(ask(to, "RESTORE '%s' %lld %s ABSTTL", key, expiry < 0 ? 0 : (long long)expiry,
                       quoted((struct bytes){payload->str, payload->len})),
                   "OK");
        freeReplyObject(payload);
    }
    freeReplyObject(keys);
}

static void check_payloads(starter *start_first, starter *start_second)
{
    struct link *first = link_open(start_first(""));
    struct link *second = link_open(start_second("--sanitize-dump-payload yes"));
    dataset_fill(first, LARGE);
    copy_database(first, second, 0);
    copy_database(first, second, 2);
    CHECK_TEXT(dataset_describe(second), dataset_describe(first));
}

TEST_CASE(payloads_from_redis, check_payloads, server_start_redis, server_start)
TEST_CASE(payloads_to_redis, check_payloads, server_start, server_start_redis)

static struct link *start_on(const char *path)
{
    char *output;
    CHECK_INT(test_shell(test_format("cat %s >%s", path, test_scratch_path("dump.rdb")), &output),
              0);
    return link_open(server_start(""));
}

TEST(opens_the_oldest_snapshot)
{
    struct link *link = start_on(OLDEST_SNAPSHOT), *redis = link_open(server_start_redis(""));
    EXPECT(link, "DBSIZE", "23");
    EXPECT(link, "FCALL answer 0", "42");
    CHECK_TEXT(dataset_describe(link), dataset_describe(redis));
}

TEST(hands_a_version_11_file_on_to_redis)
{
    struct link *link = start_on(test_shared_path("compat/valkey-8.0.rdb"));
    EXPECT(link, "DBSIZE", "11");
    EXPECT(link, "STRLEN long", "1000");
    EXPECT(link, "PEXPIRETIME expiring", "4102444800000");
    EXPECT(link, "SCARD small-set", "3");
    EXPECT(link, "SCARD big-set", "600");
    EXPECT(link, "LLEN list", "300");
    CHECK_CONTAINS(ask(link, "XPENDING stream g"), "[1, ");
    EXPECT(link, "SAVE", "OK");
    CHECK_TEXT(dataset_describe(link_open(server_start_redis(""))), dataset_describe(link));
}

/* Payloads built by hand */

static char *payload_of(struct bytes body)
{
    struct rdb_writer writer = {0};
    rdb_write_raw(&writer, body);
    rdb_write_payload_footer(&writer);
    char *word = quoted(buffer_bytes(&writer.buffer));
    buffer_release(&writer.buffer);
    return word;
}

/* Each is a string with its length. */
// clang-format off
#define ZIPLIST_A_1 "\x10" "\x10\0\0\0" "\x0d\0\0\0" "\2\0" "\0\1a" "\3\xf2" "\xff"
#define ZIPLIST_OF_INTEGERS                                                                   \
    "\x2b" "\x2b\0\0\0" "\x20\0\0\0" "\5\0" "\0\xfe\x80" "\3\xc0\0\x80" "\4\xf0\0\0\x80"      \
    "\xfe\5\0\0\0\xd0\0\0\0\x80" "\x0a\xe0\1\0\0\0\1\0\0\0" "\xff"
#define LISTPACK_A_A "\x0d" "\x0d\0\0\0" "\2\0" "\x81" "a\2" "\x81" "a\2" "\xff"
#define LISTPACK_A_1 "\x0c" "\x0c\0\0\0" "\2\0" "\x81" "a\2" "\1\1" "\xff"
#define ID_5_0 "\0\0\0\0\0\0\0\5" "\0\0\0\0\0\0\0\0"
#define TIME "\1\0\0\0\0\0\0\0"
/* One node with the entry 5-0 {f: v}, the length, and the last ID. */
#define STREAM_ENTRIES                                                                        \
    "\1" "\x10" ID_5_0 "\x1d" "\x1d\0\0\0" "\x0a\0" "\1\1" "\0\1" "\1\1" "\x81" "f\2" "\0\1"  \
    "\2\1" "\0\1" "\0\1" "\x81" "v\2" "\4\1" "\xff" "\1" "\5\0"
#define STREAM_1_GROUP "\x0f" STREAM_ENTRIES "\1" "\1g" "\5\0" "\1" ID_5_0 TIME "\2"

static const struct sample {
    struct bytes body;
    const char *question, *answer;
    bool is_too_new_for_redis;
} samples[] = {
#define BODY(text) .body = {text, sizeof(text) - 1}
    {BODY("\1" "\2" "\1a" "\xc0\7"), "LRANGE k 0 -1", "[a, 7]"},
    {BODY("\3" "\3" "\1a" "\3" "1.5" "\1b\xfe" "\1c\xff"), "ZRANGE k 0 -1 WITHSCORES",
     "[c, -inf, a, 1.5, b, inf]"},
    {BODY("\x09" "\x0e" "\2" "\1f\1\2v.." "\1g\0\0" "\xff" "?"), NULL, NULL},
    {BODY("\x09" "\x0d" "\2" "\1f\1\2v.." "\1g\0\0" "\xff"), "HGETALL k", "[f, v, g, ]"},
    {BODY("\x0a" ZIPLIST_OF_INTEGERS), "LRANGE k 0 -1",
     "[-128, -32768, -8388608, -2147483648, 4294967297]"},
    {BODY("\x0c" ZIPLIST_A_1), "ZRANGE k 0 -1 WITHSCORES", "[a, 1]"},
    {BODY("\x0d" ZIPLIST_A_1), "HGETALL k", "[a, 1]"},
    {BODY("\x0e" "\2" ZIPLIST_A_1 ZIPLIST_A_1), "LRANGE k 0 -1", "[a, 1, a, 1]"},
    {BODY("\x12" "\2" "\1\3big" "\2" LISTPACK_A_1), "LRANGE k 0 -1", "[big, a, 1]"},
    {BODY(STREAM_1_GROUP "\1" "\1c" TIME "\1" ID_5_0), "XINFO GROUPS k",
     "[[name, g, consumers, 1, pending, 1, last-delivered-id, 5-0, entries-read, 1, lag, 0]]"},
    {BODY("\x14" LISTPACK_A_1), "SMISMEMBER k a 1 2", "[1, 1, 0]", true},
    {BODY("\x15" STREAM_ENTRIES "\5\0" "\0\0" "\1" "\1" "\1g" "\5\0" "\1" "\1" ID_5_0 TIME "\2"
          "\1" "\1c" TIME TIME "\1" ID_5_0), "XPENDING k g", "[1, 5-0, 5-0, [[c, 1]]]", true},

    /* Those with no question must be refused. */
    {BODY("")},
    {BODY("\2" "\0")},                                  /* an empty set */
    {BODY("\2" "\2" "\1a" "\1a")},                      /* a member twice */
    {BODY("\2" "\x81\x7f\xff\xff\xff\xff\xff\xff\xff")}, /* an endless one */
    {BODY("\4" "\2" "\1f\1v" "\1f\1w")},                /* a field twice */
    {BODY("\5" "\1" "\1a" "\0\0\0\0\0\0\xf8\x7f")},     /* NaN */
    {BODY("\x0b" "\x0c" "\2\0\0\0" "\2\0\0\0" "\2\0\1\0")}, /* an intset out of order */
    {BODY("\x0d" ZIPLIST_OF_INTEGERS)},                 /* a field with no value */
    {BODY("\x11" LISTPACK_A_A)},                        /* a score that is text */
    {BODY("\x12" "\1" "\3" LISTPACK_A_1)},              /* an unknown kind of node */
    {BODY("\x14" LISTPACK_A_A)},
    {BODY(STREAM_1_GROUP "\0")},                        /* a pending entry with no consumer */
    {BODY(STREAM_1_GROUP "\2" "\1c" TIME "\1" ID_5_0 "\1d" TIME "\1" ID_5_0)}, /* or with two */
    {BODY("\x18" "\0")},                                /* a hash with TTLs, cut short */
};
// clang-format on

static void check_sample(struct link *link, const struct sample *sample)
{
    const char *reply = ask(link, "RESTORE k 0 %s REPLACE", payload_of(sample->body));
    if (strcmp(reply, sample->question ? "OK" : "-ERR Bad data format") != 0)
        FAIL("sample %td: %s", sample - samples, reply);
    if (sample->question)
        EXPECT(link, sample->question, sample->answer);
}

TEST(reads_old_encodings_and_refuses_malformed_ones)
{
    struct link *link = link_open(server_start("")), *redis = link_open(server_start_redis(""));
    for (const struct sample *sample = samples; sample < samples + COUNT_OF(samples); sample++) {
        check_sample(link, sample);
        if (sample->question && !sample->is_too_new_for_redis)
            check_sample(redis, sample);
    }
}

TEST(restore_answers_as_redis_does)
{
    static const char *const steps[][3] = {
        /* The arguments before and after the payload, and a question about the outcome. */
        {"k 0", "", "TTL k"},
        {"k 0", "", "GET k"},
        {"k -1", "", "GET k"},
        {"k -1", "REPLACE", "GET k"},
        {"k x", "REPLACE", "GET k"},
        {"k 0", "REPLACE NONSENSE", "GET k"},
        {"k 4102444800000", "replace absttl", "PEXPIRETIME k"},
        {"k 100000", "REPLACE", "EXPIRE k 50 GT"},
        {"k 1", "REPLACE ABSTTL", "EXISTS k"},
        {"k 0", "IDLETIME -1", "EXISTS k"},
        {"k 0", "IDLETIME", "EXISTS k"},
        {"k 0", "IDLETIME 1 FREQ 1", "EXISTS k"},
        {"k 0", "FREQ 256", "EXISTS k"},
        {"k 0 short", "", "DUMP k"},
        {"k 0", "FREQ 9", "CONFIG SET maxmemory-policy allkeys-lfu lfu-decay-time 0"},
        {"k 0", "FREQ 99 REPLACE", "OBJECT FREQ k"},
    };
    struct link *link = link_open(server_start("")), *redis = link_open(server_start_redis(""));
    const char *payload = payload_of(LITERAL("\0\1v"));
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        char *restore = test_format("RESTORE %s %s %s", steps[i][0], payload, steps[i][1]);
        EXPECT(link, restore, ask(redis, "%s", restore));
        EXPECT(link, steps[i][2], ask(redis, "%s", steps[i][2]));
    }
    EXPECT(link, "RESTORE x 0 a-damaged-payload", ask(redis, "RESTORE x 0 a-damaged-payload"));
    EXPECT(link, "CONFIG SET maxmemory-policy allkeys-lru", "OK");
    CHECK_TEXT(ask(link, "RESTORE-ASKING idle 0 %s IDLETIME 1000", payload), "OK");
    CHECK_BETWEEN(ask_integer(link, "OBJECT IDLETIME idle"), 1000, 1060);
}
