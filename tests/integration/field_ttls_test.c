/* TTLs on the fields of hashes, as time passes. */
#include "protocol/buffer.h"
#include "tests/support/server.h"

#define FLAGS "--threads 4 --enable-debug-command yes --notify-keyspace-events Kgh "

static struct server *server;

static struct link *start(bool expiry_is_active, const char *flags)
{
    server = server_start(test_format(FLAGS "%s", flags));
    struct link *link = link_open(server);
    CHECK_TEXT(ask(link, "DEBUG SET-ACTIVE-EXPIRE %d", expiry_is_active), "OK");
    return link;
}

static void pass_seconds(struct link *link, int seconds)
{
    CHECK_TEXT(ask(link, "DEBUG SHIFT-CLOCK %d", seconds * 1000), "OK");
    server_await_workers(server);
}

/* The fields are f0 and so on, and each has its number for a value. */
static void fill(struct link *link, const char *key, int count, const char *options)
{
    struct buffer pairs = {0};
    for (int i = 0; i < count; i++)
        buffer_printf(&pairs, " f%d %d", i, i);
    CHECK_TEXT(ask(link, "HSETEX %s %s FIELDS %d%.*s", key, options, count,
                   BYTES_PRINTF(buffer_bytes(&pairs))),
               "1");
    buffer_release(&pairs);
}

static struct link *listen_to_h(void)
{
    struct link *listener = link_open(server);
    ask(listener, "SUBSCRIBE __keyspace@0__:h");
    return listener;
}

#define EXPECT_EVENT(listener, event) \
    CHECK_TEXT(link_receive(listener), "[message, __keyspace@0__:h, " event "]")

TEST(relative_times_count_from_now)
{
    struct link *link = start(true, "");
    EXPECT(link, "HSET h a 1 b 2 c 3 d 4", "4");
    EXPECT(link, "OBJECT ENCODING h", "listpack");
    EXPECT(link,
           "EVAL \"redis.call('HEXPIRE', 'h', 1000, 'FIELDS', 1, 'a') "
           "redis.call('HPEXPIRE', 'h', 2000001, 'FIELDS', 1, 'b') "
           "redis.call('HGETEX', 'h', 'EX', 3000, 'FIELDS', 1, 'c') "
           "redis.call('HSETEX', 'h', 'PX', 4000000, 'FIELDS', 1, 'e', 5) "
           "return {redis.call('HPTTL', 'h', 'FIELDS', 6, 'a', 'b', 'c', 'd', 'e', 'f'), "
           "redis.call('HTTL', 'h', 'FIELDS', 2, 'a', 'b')}\" 0",
           "[[1000000, 2000001, 3000000, -1, 4000000, -2], [1000, 2001]]");
    EXPECT(link, "OBJECT ENCODING h", "listpackex");
    EXPECT(link, "TYPE h", "hash");
    EXPECT(link, "TTL h", "-1");
    CHECK_TEXT(info_field(link, "db0"), "keys=1,expires=0,avg_ttl=0,subexpiry=1");
    pass_seconds(link, 2500);
    EXPECT(link, "HGETALL h", "[c, 3, d, 4, e, 5]");
    EXPECT_ERROR(link, "HPEXPIRE h 70368744177663 FIELDS 1 c", "invalid expire time in 'hpexpire'");
}

TEST(options_come_in_any_order)
{
    struct link *link = start(true, "");
    EXPECT(link, "HSETEX h XX FIELDS 1 a 1", "0");
    EXPECT(link, "EXISTS h", "0");
    EXPECT(link, "HSETEX h FIELDS 1 a 1 NX EXAT 4102444800", "1");
    EXPECT(link, "HSETEX h NX FIELDS 1 b 1", "0");
    EXPECT(link, "HSETEX h XX FNX FIELDS 1 fields nx", "1");
    EXPECT(link, "HEXPIREAT h 4102444801 FIELDS 2 a fields GT", "[1, 0]");
    EXPECT(link, "HGETEX h FIELDS 1 a PERSIST", "[1]");
    EXPECT(link, "HTTL h FIELDS 1 a", "[-1]");

    EXPECT_ERROR(link, "HSETEX h NX XX FIELDS 1 a 1", "Only one of NX or XX");
    EXPECT_ERROR(link, "HSETEX h FNX FXX FIELDS 1 a 1", "Only one of FXX or FNX");
    EXPECT_ERROR(link, "HSETEX h EX 1 KEEPTTL FIELDS 1 a 1", "PXAT or KEEPTTL arguments");
    EXPECT_ERROR(link, "HSETEX h FIELDS 9223372036854775807 a 1", "wrong number of arguments");
    EXPECT_ERROR(link, "HGETEX h PERSIST EX 1 FIELDS 1 a", "PXAT or PERSIST arguments");
    EXPECT_ERROR(link, "HGETEX h FIELDS 1 a EX", "missing expire time");
    EXPECT_ERROR(link, "HGETEX h FIELDS 1 a FIELDS 1 a", "specified multiple times");
    EXPECT_ERROR(link, "HEXPIRE h 1 NX XX GT", "missing FIELDS argument");
    EXPECT_ERROR(link, "HEXPIRE h 1 NX FIELDS 1", "requires at least numfields");
}

/* With many fields, most are still there after each lookup has removed its share. */
static void check_due_fields_are_gone(int count)
{
    static const struct {
        const char *command, *reply;
    } questions[] = {
        {"HGET h f9", "(nil)"},
        {"HMGET h f9 kept", "[(nil), 7]"},
        {"HEXISTS h f9", "0"},
        {"HSTRLEN h f9", "0"},
        {"HLEN h", "1"},
        {"HGETALL h", "[kept, 7]"},
        {"HKEYS h", "[kept]"},
        {"HVALS h", "[7]"},
        {"HSCAN h 0 COUNT 100000", "[0, [kept, 7]]"},
        {"HRANDFIELD h", "kept"},
        {"HRANDFIELD h 5 WITHVALUES", "[kept, 7]"},
        {"HRANDFIELD h -2", "[kept, kept]"},
        {"SORT list BY nosort GET *->f9 GET *->kept", "[(nil), 7]"},
        {"HTTL h FIELDS 2 f9 kept", "[-2, -1]"},
        {"HPERSIST h FIELDS 1 f9", "[-2]"},
        {"HEXPIRE h 100 FIELDS 1 f9", "[-2]"},
        {"HGETEX h PERSIST FIELDS 1 f9", "[(nil)]"},
        {"HGETDEL h FIELDS 1 f9", "[(nil)]"},
        {"HDEL h f9", "0"},
        {"HSET h f9 1", "1"},
        {"HSETNX h f9 1", "1"},
        {"HINCRBY h f9 1", "1"},
        {"HINCRBYFLOAT h f9 0.5", "0.5"},
        {"HSETEX h FXX FIELDS 1 f9 1", "0"},
        {"EVAL \"redis.call('HSETEX', 'h', 'FNX', 'KEEPTTL', 'FIELDS', 1, 'f9', 1) "
         "return redis.call('HTTL', 'h', 'FIELDS', 1, 'f9')\" 0",
         "[-1]"},
        {"EVAL \"return {redis.call('HDEL', 'h', 'kept'), redis.call('DBSIZE')}\" 0", "[1, 1]"},
    };
    struct link *link = start(false, "");
    EXPECT(link, "RPUSH list h", "1");
    for (size_t i = 0; i < sizeof questions / sizeof *questions; i++) {
        ask(link, "DEL h");
        EXPECT(link, "HSET h kept 7", "1");
        fill(link, "h", count, "EX 100");
        pass_seconds(link, 101);
        EXPECT(link, questions[i].command, questions[i].reply);
    }
}

TEST_CASE(a_few_due_fields_are_gone, check_due_fields_are_gone, 10)
TEST_CASE(many_due_fields_are_gone, check_due_fields_are_gone, 900)

TEST(a_lookup_removes_only_its_share)
{
    struct link *link = start(false, "");
    fill(link, "h", 1000, "EX 100");
    EXPECT(link, "HSET h kept 7", "1");
    pass_seconds(link, 101);
    CHECK_INT(info_integer(link, "expired_subkeys"), 0);
    EXPECT(link, "HGET h kept", "7");
    CHECK_BETWEEN(info_integer(link, "expired_subkeys"), 1, 500);
    EXPECT(link, "DEBUG SET-ACTIVE-EXPIRE 1", "OK");
    WAIT_UNTIL(info_integer(link, "expired_subkeys") == 1000);
    CHECK_BETWEEN(ask_integer(link, "MEMORY USAGE h"), 1, 500);
}

TEST(a_hash_goes_with_its_last_field)
{
    static const char *const questions[][2] = {
        {"EXISTS h", "0"}, {"TTL h", "-2"},     {"TYPE h", "none"},
        {"DEL h", "0"},    {"DUMP h", "(nil)"}, {"GET h", "(nil)"},
    };
    struct link *link = start(false, ""), *listener = listen_to_h();
    for (size_t i = 0; i < sizeof questions / sizeof *questions; i++) {
        fill(link, "h", 1000, "EX 100");
        pass_seconds(link, 101);
        EXPECT(link, questions[i][0], questions[i][1]);
        CHECK_INT(info_integer(link, "expired_subkeys"), 1000 * (i + 1));
        EXPECT_EVENT(listener, "hset");
        EXPECT_EVENT(listener, "hexpire");
        EXPECT_EVENT(listener, "hexpired");
        EXPECT_EVENT(listener, "del");
    }
    CHECK_INT(info_integer(link, "expired_keys"), 0);
}

TEST(fields_expire_in_the_background)
{
    struct link *link = start(true, ""), *listener = listen_to_h();
    EXPECT(link, "HSETEX h EX 31536000 FIELDS 1 late 1", "1");
    EXPECT(link, "HSETEX h PX 1 FIELDS 1 soon 1", "1");
    for (int i = 0; i < 2; i++) {
        EXPECT_EVENT(listener, "hset");
        EXPECT_EVENT(listener, "hexpire");
    }
    EXPECT_EVENT(listener, "hexpired");
    pass_seconds(link, 100 * 3600);
    EXPECT(link, "HKEYS h", "[late]");
    EXPECT(link, "DEBUG SHIFT-CLOCK 31536000000", "OK");
    EXPECT_EVENT(listener, "hexpired");
    EXPECT_EVENT(listener, "del");
    EXPECT(link, "DBSIZE", "0");
}

TEST(memory_is_counted_and_returned)
{
    struct link *link = start(true, "");
    for (int i = 0; i < 2000; i++)
        fill(link, test_format("h%d", i), i % 100 ? 3 : 600, "");
    int64_t plain = ask_integer(link, "MEMORY USAGE h0"), used = info_integer(link, "used_memory");
    for (int i = 0; i < 2000; i++)
        fill(link, test_format("h%d", i), i % 100 ? 3 : 600, "FXX EX 100");
    int64_t added = ask_integer(link, "MEMORY USAGE h0") - plain;
    CHECK_BETWEEN(added, 600 * 8, 600 * 100);
    WAIT_UNTIL(info_integer(link, "used_memory") > used + 20 * added);

    EXPECT(link, "DEBUG MOVE-ITEMS", "OK");
    WAIT_UNTIL(info_integer(link, "active_defrag_hits") > 2000 + 20 * 2 * 600);
    CHECK_CONTAINS(info_field(link, "db0"), "subexpiry=2000");
    pass_seconds(link, 101);
    WAIT_UNTIL(ask_integer(link, "DBSIZE") == 0);
    CHECK_INT(info_integer(link, "expired_subkeys"), 1980 * 3 + 20 * 600);
    WAIT_UNTIL(info_integer(link, "used_memory") < used / 4);
}

TEST(ttls_follow_their_hash)
{
    struct link *link = start(true, "");
    fill(link, "small", 3, "EX 100");
    fill(link, "large", 600, "EX 100");
    EXPECT(link, "COPY small copy", "1");
    EXPECT(link, "COPY large copy DB 1", "1");
    EXPECT(link, "HPERSIST small FIELDS 1 f0", "[1]");
    EXPECT(link, "SET taken 1", "OK");
    EXPECT(link, "RENAME small taken", "OK");
    EXPECT(link, "EXPIRE large 1000", "1");
    EXPECT(link, "MOVE large 2", "1");
    EXPECT(link, "SWAPDB 2 3", "OK");
    CHECK_CONTAINS(info_field(link, "db0"), "subexpiry=2");
    CHECK_CONTAINS(info_field(link, "db3"), "subexpiry=1");
    pass_seconds(link, 101);
    WAIT_UNTIL(info_integer(link, "expired_subkeys") == 2 + 3 + 2 * 600);
    EXPECT(link, "KEYS *", "[taken]");
    EXPECT(link, "HKEYS taken", "[f0]");
    CHECK_TEXT(info_field(link, "db0"), "keys=1,expires=0,avg_ttl=0");
    fill(link, "copy", 3, "EX 100");
    EXPECT(link, "SET copy 1", "OK");
    CHECK_TEXT(info_field(link, "db0"), "keys=2,expires=0,avg_ttl=0");
}

TEST(no_field_expires_halfway_through_a_transaction)
{
    struct link *link = start(true, "");
    EXPECT(link, "HSET h a 1 b 2", "2");
    EXPECT(link,
           "EVAL \"redis.call('HPEXPIRE', 'h', 1, 'FIELDS', 1, 'a') for i = 1, 3000000 do end "
           "return redis.call('HGETALL', 'h')\" 0",
           "[a, 1, b, 2]");
    WAIT_UNTIL(ask_integer(link, "HLEN h") == 1);
}

static void check_watchers_and_trackers(bool expiry_is_active)
{
    struct link *link = start(expiry_is_active, ""), *listener = link_open(server);
    int64_t id = ask_integer(listener, "CLIENT ID");
    ask(listener, "SUBSCRIBE __redis__:invalidate");
    EXPECT(link, "HSET h kept 1", "1");
    fill(link, "h", 1, "EX 100");
    CHECK_TEXT(ask(link, "CLIENT TRACKING ON REDIRECT %ld NOLOOP", id), "OK");
    EXPECT(link, "HGET h f0", "0");
    EXPECT(link, "WATCH h", "OK");
    pass_seconds(link, 101);
    WAIT_UNTIL(info_integer(link, "expired_subkeys") == expiry_is_active);
    EXPECT(link, "MULTI", "OK");
    EXPECT(link, "EXEC", "(nil)");
    CHECK_TEXT(link_receive(listener), "[message, __redis__:invalidate, [h]]");
}

TEST_CASE(active_expiry_is_a_change, check_watchers_and_trackers, true)
TEST_CASE(lazy_expiry_is_a_change, check_watchers_and_trackers, false)

TEST(a_pause_hides_due_fields_and_keeps_them)
{
    struct link *link = start(true, "");
    fill(link, "h", 2, "EX 100");
    fill(link, "all", 2, "EX 100");
    EXPECT(link, "HPERSIST h FIELDS 1 f0", "[1]");
    EXPECT(link, "CLIENT PAUSE 100000000 WRITE", "OK");
    pass_seconds(link, 101);
    EXPECT(link, "HGETALL h", "[f0, 0]");
    EXPECT(link, "EXISTS all", "0");
    EXPECT(link, "DBSIZE", "2");
    CHECK_INT(info_integer(link, "expired_subkeys"), 0);
    EXPECT(link, "CLIENT UNPAUSE", "OK");
    WAIT_UNTIL(info_integer(link, "expired_subkeys") == 3);
}

TEST(due_fields_make_room_in_a_full_server)
{
    struct link *link = start(true, "--maxmemory 2mb --maxmemory-policy volatile-lru");
    int count = 0;
    while (!ask_for_error(link, test_format("HSETEX h%d EX 100 FIELDS 1 f %02000d", count, 0)))
        count++;
    CHECK_INT(info_integer(link, "evicted_keys"), 0);
    EXPECT(link, "HEXPIRE h0 50 FIELDS 1 f", "[1]");
    pass_seconds(link, 101);
    EXPECT(link, "SET a 1", "OK");
}
