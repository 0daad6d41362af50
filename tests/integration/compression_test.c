/* value-compression: what it gains, what it leaves alone, and that no client can tell. */
#include <hiredis/hiredis.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "server/base/macros.h"
#include "server/base/memory.h"
#include "tests/support/fill.h"
#include "tests/support/replication.h"
#include "tests/support/usage.h"

#define LIMITED "--threads 4 --maxmemory 3mb --enable-debug-command yes "
#define LAZY LIMITED "--value-compression yes "

enum {
    VALUE_SIZE = 900,
    PLAIN_KEYS = 2900, /* about as many as fit */
    BATCH = 50
};

/* Values of one shape have much in common with each other, and nothing with another shape's. */
enum shape {
    RECORDS,
    OTHER_RECORDS,
    NOISE,
    TINY
};

static char *add_word(char *end, uint64_t seed)
{
    for (int i = 0; i < 11; i++)
        *end++ = (char)('a' + test_random(&seed) % 26);
    return end;
}

static size_t make_value(enum shape shape, int key, char value[2 * VALUE_SIZE])
{
    uint64_t state = (uint64_t)key, vocabulary = 1000 * ((uint64_t)shape + 1);
    char *end = value;
    for (uint64_t field = 0; end < value + VALUE_SIZE; field++) {
        if (shape == NOISE) {
            *end++ = (char)test_random(&state);
            continue;
        }
        end = stpcpy(add_word(stpcpy(end, "\""), vocabulary + field), "\": \"");
        end = add_word(end, vocabulary + 100 + test_random(&state) % 64);
        end += sprintf(end, " %d\", ", (int)(test_random(&state) % 1000));
    }
    return shape == TINY ? 40 : VALUE_SIZE;
}

static redisReply *next_reply(struct link *link)
{
    void *reply;
    CHECK_INT(redisGetReply(link_context(link), &reply), REDIS_OK);
    return reply;
}

/* Returns how many were accepted. */
static int try_writing(struct link *link, enum shape shape, int first, int end)
{
    char value[2 * VALUE_SIZE];
    int accepted = 0;
    for (; first < end; first += BATCH) {
        for (int key = first; key < first + BATCH && key < end; key++)
            redisAppendCommand(link_context(link), "SET k%d %b", key, value,
                               make_value(shape, key, value));
        for (int key = first; key < first + BATCH && key < end; key++) {
            redisReply *reply = next_reply(link);
            accepted += reply->type == REDIS_REPLY_STATUS;
            freeReplyObject(reply);
        }
    }
    return accepted;
}

static void write_keys(struct link *link, enum shape shape, int first, int end)
{
    CHECK_INT(try_writing(link, shape, first, end), end - first);
}

/* Returns how many are there, each of which must have its value. */
static int read_keys(struct link *link, enum shape shape, int first, int end)
{
    char value[2 * VALUE_SIZE];
    int found = 0;
    for (int key = first; key < end; key++)
        redisAppendCommand(link_context(link), "GET k%d", key);
    for (int key = first; key < end; key++) {
        redisReply *reply = next_reply(link);
        size_t length = make_value(shape, key, value);
        CHECK(reply->type == REDIS_REPLY_NIL ||
              (reply->len == length && memcmp(reply->str, value, length) == 0));
        found += reply->type != REDIS_REPLY_NIL;
        freeReplyObject(reply);
    }
    return found;
}

/* Writes new keys until the cache holds that many, and returns the next key. */
static int fill_until(struct link *link, enum shape shape, int key, int held)
{
    WAIT_UNTIL(
        (write_keys(link, shape, key, key + 500), key += 500, ask_integer(link, "DBSIZE") >= held));
    return key;
}

static bool is_compressed(struct link *link, int key)
{
    return ask_integer(link, "MEMORY USAGE k%d", key) < VALUE_SIZE;
}

static void check_room(const char *flags)
{
    struct link *link = link_open(server_start(test_format(LAZY "%s", flags)));
    int end = fill_until(link, RECORDS, 0, PLAIN_KEYS * 22 / 10);
    CHECK_BETWEEN(read_keys(link, RECORDS, 0, end), 2 * PLAIN_KEYS, end);
    CHECK_BETWEEN(info_integer(link, "compressed_keys"), PLAIN_KEYS, end);
    CHECK_BETWEEN(info_integer(link, "compression_saved_bytes"), 2 << 20, end * VALUE_SIZE);
    CHECK_BETWEEN(info_integer(link, "compression_time_usec"), 1, INT64_MAX);
    WAIT_UNTIL(info_integer(link, "used_memory") <= 3 << 20);
}
TEST_CASE(makes_room_under_the_default_policy, check_room, "")
TEST_CASE(makes_room_under_lru, check_room, "--eviction-policy lru")
TEST_CASE(makes_room_under_arc, check_room, "--eviction-policy arc")
TEST_CASE(makes_room_under_s3_fifo, check_room, "--eviction-policy s3-fifo")
TEST_CASE(makes_room_under_lfu, check_room, "--maxmemory-policy allkeys-lfu")
TEST_CASE(makes_room_under_random, check_room, "--maxmemory-policy allkeys-random")

TEST(a_replica_needs_no_more_room_than_its_primary)
{
    struct node primary = node_start(NODE_LAZYCACHE, LAZY);
    struct node replica = replica_start(NODE_LAZYCACHE, primary, LAZY);
    int end = fill_until(primary.link, RECORDS, 0, 2 * PLAIN_KEYS);
    WAIT_UNTIL(info_integer(replica.link, "used_memory") <= 4 << 20 &&
               read_keys(replica.link, RECORDS, 0, end) ==
                   read_keys(primary.link, RECORDS, 0, end));
    CHECK_BETWEEN(info_integer(replica.link, "compressed_keys"), PLAIN_KEYS, end);
    CHECK_INT(info_integer(replica.link, "evicted_keys"), 0);
}

TEST(a_replica_keeps_the_bound_while_it_saves)
{
    const int limit = (MEMORY_IS_SANITIZED ? 4 : 64) << 20, plain_keys = limit / 1040;
    char *flags =
        test_format("--maxmemory %d --value-compression yes --rdb-key-save-delay ", limit);
    struct node primary = node_start(
        NODE_LAZYCACHE, test_format("%s 0 --client-output-buffer-limit 'replica 0 0 0'", flags));
    struct node replica = replica_start(NODE_LAZYCACHE, primary, test_format("%s 1000000", flags));
    size_t at_first = usage_bytes(replica.server->process, "VmRSS");
    write_keys(primary.link, RECORDS, 0, plain_keys * 3 / 4);
    replica_await_offset(replica, primary);
    EXPECT(replica.link, "BGSAVE", "Background saving started");
    fill_until(primary.link, RECORDS, plain_keys, plain_keys * 3 / 2);
    replica_await_offset(replica, primary);

    WAIT_UNTIL(info_integer(replica.link, "used_memory") <= limit);
    CHECK_INT(info_integer(replica.link, "rdb_bgsave_in_progress"), 1);
    if (!MEMORY_IS_SANITIZED)
        CHECK_BETWEEN(usage_bytes(replica.server->process, "VmHWM") - at_first, 0, 1.25 * limit);
    EXPECT(replica.link, "REPLICAOF NO ONE", "OK");
    server_await_workers(replica.server);
    CHECK_INT(info_integer(replica.link, "evicted_keys"), 0);
}

static void check_no_refusal(const char *policy)
{
    struct link *link = link_open(server_start(test_format(LAZY "--maxmemory-policy %s", policy)));
    int sure = 2 * PLAIN_KEYS, end = 8 * PLAIN_KEYS;
    write_keys(link, RECORDS, 0, sure);
    int accepted = try_writing(link, RECORDS, sure, end);
    CHECK_BETWEEN(accepted, 1, end - sure - 1);
    CHECK_INT(read_keys(link, RECORDS, 0, end), sure + accepted);
}
TEST_CASE(makes_room_rather_than_refuse_under_noeviction, check_no_refusal, "noeviction")
TEST_CASE(makes_room_rather_than_refuse_with_no_ttls, check_no_refusal, "volatile-lru")

TEST(waits_until_it_is_on_and_the_cache_is_nearly_full)
{
    struct server *server = server_start(LAZY);
    struct link *link = link_open(server);
    write_keys(link, RECORDS, 0, PLAIN_KEYS * 3 / 4);
    server_await_workers(server);
    EXPECT(link, "CONFIG SET value-compression no", "OK");
    write_keys(link, RECORDS, 0, 2 * PLAIN_KEYS);
    server_await_workers(server);
    CHECK_INT(info_integer(link, "compression_trainings"), 0);
    CHECK_INT(info_integer(link, "compression_attempts"), 0);

    EXPECT(link, "CONFIG SET value-compression yes", "OK");
    WAIT_UNTIL(info_integer(link, "compressed_keys") > 0);
    EXPECT(link, "CONFIG SET value-compression no", "OK");
    CHECK_INT(read_keys(link, RECORDS, 0, 2 * PLAIN_KEYS), ask_integer(link, "DBSIZE"));
}

/* With nothing evicted, and so much written that the first keys must be compressed. */
static void press(struct link *link, int first)
{
    try_writing(link, RECORDS, first, 8 * PLAIN_KEYS);
    CHECK(is_compressed(link, 0));
}

TEST(compressing_is_no_change)
{
    struct server *server = server_start(LAZY "--maxmemory-policy noeviction");
    struct link *link = link_open(server), *watcher = link_open(server),
                *listener = link_open(server);
    write_keys(link, RECORDS, 0, 2);
    EXPECT(link, "PEXPIREAT k0 99999999999999", "1");
    EXPECT(link, "DEBUG SHIFT-CLOCK 100000", "OK");
    EXPECT(link, "CONFIG SET notify-keyspace-events KA", "OK");
    ask(listener, "SUBSCRIBE __keyspace@0__:k0");
    EXPECT(watcher, "WATCH k0", "OK");
    press(link, 2);

    CHECK_BETWEEN(ask_integer(link, "OBJECT IDLETIME k0"), 100, 1000);
    EXPECT(link, "PEXPIRETIME k0", "99999999999999");
    EXPECT(watcher, "MULTI", "OK");
    EXPECT(watcher, "EXEC", "[]");
    EXPECT(listener, "PING", "[pong, ]");
    int64_t expansions = info_integer(link, "compression_expansions");
    EXPECT(link, "STRLEN k0", "900");
    EXPECT(link, "OBJECT ENCODING k0", "raw");
    CHECK_INT(info_integer(link, "compression_expansions"), expansions);
    CHECK_INT(read_keys(link, RECORDS, 0, 1), 1);
    CHECK_INT(info_integer(link, "compression_expansions"), expansions + 1);
}

TEST(the_hottest_values_stay_plain)
{
    enum {
        HOT = 8
    };
    struct link *link = link_open(server_start(LAZY));
    write_keys(link, RECORDS, 0, HOT);
    for (int key = HOT; ask_integer(link, "DBSIZE") < 2 * PLAIN_KEYS; key += BATCH) {
        for (int i = 0; i < 4; i++)
            CHECK_INT(read_keys(link, RECORDS, 0, HOT), HOT);
        write_keys(link, RECORDS, key, key + BATCH);
    }
    CHECK_INT(info_integer(link, "compression_expansions"), 0);
}

TEST(a_value_that_turns_hot_is_expanded)
{
    struct link *link = link_open(server_start(LAZY "--maxmemory-policy noeviction"));
    press(link, 0);
    ask_each(link, "DEL k", 1, 100, "", "1");
    WAIT_UNTIL((ask_each(link, "GETRANGE k0 0 ", 0, BATCH, "", ""), !is_compressed(link, 0)));
    CHECK_INT(read_keys(link, RECORDS, 0, 1), 1);
}

/* Sets "large" to 500 KB, and fills the cache until that is compressed and others are evicted. */
static void bury_a_large_value(struct link *link)
{
    enum {
        PIECES = 550
    };
    char *value = malloc((PIECES + 1) * VALUE_SIZE), *end = value;
    CHECK(value);
    for (int piece = 0; piece < PIECES; piece++)
        end += make_value(RECORDS, piece, end);
    freeReplyObject(redisCommand(link_context(link), "SET large %b", value, (size_t)(end - value)));
    free(value);
    int key = 0;
    WAIT_UNTIL((ask_each(link, "SETEX k", key, key + 500, test_format("999 %0900d", key), "OK"),
                key += 500, ask_integer(link, "MEMORY USAGE large") < 400000));
    WAIT_UNTIL((ask_each(link, "SETEX k", key, key + 5000, "999 short", "OK"), key += 5000,
                info_integer(link, "evicted_keys") > 0 &&
                    info_integer(link, "used_memory") > (6 << 20) - 50000));
    CHECK_BETWEEN(ask_integer(link, "MEMORY USAGE large"), 1, 400000);
}

TEST(room_is_made_for_a_large_value_that_turns_hot)
{
    struct link *link =
        link_open(server_start(LAZY "--maxmemory 6mb --maxmemory-policy volatile-lru"));
    bury_a_large_value(link);
    WAIT_UNTIL((ask_each(link, "GETRANGE large 0 ", 0, 10, "", ""),
                ask_integer(link, "MEMORY USAGE large") > 490000));
    WAIT_UNTIL(info_integer(link, "used_memory") <= 6 << 20);
    int64_t expansions = info_integer(link, "compression_expansions");
    ask_each(link, "GETRANGE large 0 ", 0, BATCH, "", "");
    CHECK_INT(info_integer(link, "compression_expansions"), expansions);
}

TEST(hot_values_are_compressed_as_a_last_resort)
{
    struct link *link = link_open(server_start(LAZY "--maxmemory-policy noeviction"));
    write_keys(link, RECORDS, 0, 1);
    ask_each(link, "GETRANGE k0 0 ", 0, 200, "", "");
    write_keys(link, RECORDS, 1, 2 * PLAIN_KEYS);
    CHECK(!is_compressed(link, 0));
    press(link, 2 * PLAIN_KEYS);
}

static void check_left_alone(enum shape shape, int keys)
{
    struct server *server = server_start(LAZY);
    struct link *link = link_open(server);
    write_keys(link, shape, 0, keys);
    server_await_workers(server);
    CHECK_BETWEEN(info_integer(link, "evicted_keys"), 1, keys);
    CHECK_BETWEEN(info_integer(link, "compression_attempts"), 0, 0.02 * keys);
    CHECK_INT(info_integer(link, "compressed_keys"), 0);
    CHECK_INT(info_integer(link, "compression_dictionaries"), 0);
}
TEST_CASE(random_values_are_left_alone, check_left_alone, NOISE, 3 * PLAIN_KEYS)
TEST_CASE(tiny_values_are_left_alone, check_left_alone, TINY, 15 * PLAIN_KEYS)

TEST(dictionaries_follow_the_values_and_go_with_them)
{
    struct link *link = link_open(server_start(LAZY "--eviction-policy fifo"));
    int first = fill_until(link, RECORDS, 0, 2 * PLAIN_KEYS), end = first;
    int64_t trainings = info_integer(link, "compression_trainings");
    WAIT_UNTIL((write_keys(link, OTHER_RECORDS, end, end + 1000), end += 1000,
                info_integer(link, "compression_trainings") > trainings &&
                    count_existing(link, "k", 0, first) == 0));
    end = fill_until(link, OTHER_RECORDS, end, PLAIN_KEYS * 22 / 10);
    CHECK_BETWEEN(read_keys(link, OTHER_RECORDS, first, end), 2 * PLAIN_KEYS, end);
    CHECK_BETWEEN(info_integer(link, "compression_dictionary_bytes"), 1, 1 << 20);

    ask_each(link, "DEL k", first, end, "", "1");
    WAIT_UNTIL(info_integer(link, "compression_dictionaries") == 0);
    CHECK_INT(info_integer(link, "compression_dictionary_bytes"), 0);
    CHECK_INT(info_integer(link, "compression_saved_bytes"), 0);
}

TEST(flushall_drops_the_dictionaries)
{
    struct link *link = link_open(server_start(LAZY));
    fill_until(link, RECORDS, 0, 2 * PLAIN_KEYS);
    CHECK_BETWEEN(info_integer(link, "compression_dictionaries"), 1, 3);
    EXPECT(link, "FLUSHALL SYNC", "OK");
    WAIT_UNTIL(info_integer(link, "compression_dictionaries") == 0);
    CHECK_INT(info_integer(link, "compressed_keys"), 0);
    fill_until(link, OTHER_RECORDS, 0, 2 * PLAIN_KEYS);
}

TEST(a_snapshot_is_plain_and_fits_again)
{
    struct server *server = server_start(LAZY);
    struct link *link = link_open(server);
    int end = fill_until(link, RECORDS, 0, PLAIN_KEYS * 22 / 10) + 2 * PLAIN_KEYS;
    write_keys(link, RECORDS, end - 2 * PLAIN_KEYS, end);
    WAIT_UNTIL(info_integer(link, "used_memory") <= 3 << 20);
    int64_t saved = ask_integer(link, "DBSIZE");
    ask(link, "BGSAVE");
    WAIT_UNTIL(info_integer(link, "rdb_bgsave_in_progress") == 0);
    server_stop(server);

    link = link_open(server_start(LAZY));
    CHECK_BETWEEN(read_keys(link, RECORDS, 0, end), 0.95 * (double)saved, saved);
    EXPECT(link, "DEBUG RELOAD NOSAVE", "OK");
    CHECK_BETWEEN(read_keys(link, RECORDS, 0, end), 0.95 * (double)saved, saved);
    CHECK_BETWEEN(read_keys(link_open(server_start("")), RECORDS, 0, end), saved - 5, saved);
}

TEST(clients_that_wait_for_a_reload_cost_it_no_keys)
{
    struct server *server = server_start(LAZY);
    struct link *link = link_open(server), *waiters[3];
    fill_until(link, RECORDS, 0, 2 * PLAIN_KEYS);
    int64_t keys = ask_integer(link, "DBSIZE");
    for (size_t i = 0; i < COUNT_OF(waiters); i++) {
        waiters[i] = link_open(server);
        EXPECT(waiters[i], "PING", "PONG");
    }
    EXPECT(link, "CONFIG SET key-load-delay 1", "OK");
    EXPECT(link, "CONFIG RESETSTAT", "OK");
    link_send(link, "DEBUG RELOAD");
    WAIT_UNTIL(access(test_scratch_path("dump.rdb"), F_OK) == 0);
    for (size_t i = 0; i < COUNT_OF(waiters); i++)
        link_send(waiters[i], "DEL absent%zu", i);
    CHECK_TEXT(link_receive(link), "OK");
    CHECK_INT(info_integer(link, "evicted_keys"), 0);
    CHECK_BETWEEN(ask_integer(link, "DBSIZE"), 2 * PLAIN_KEYS - 100, keys);
}

TEST(copies_keep_their_dictionary)
{
    struct link *link = link_open(server_start(LIMITED "--debug-compress-all yes"));
    write_keys(link, RECORDS, 0, 1000);
    EXPECT(link, "CONFIG SET debug-compress-all no", "OK");
    EXPECT(link, "COPY k999 copy", "1");
    EXPECT(link, "MOVE copy 1", "1");
    EXPECT(link, "FLUSHDB SYNC", "OK");
    EXPECT(link, "SELECT 1", "OK");
    EXPECT(link, "RENAME copy k999", "OK");
    EXPECT(link, "DEBUG MOVE-ITEMS", "OK");
    WAIT_UNTIL(info_integer(link, "active_defrag_hits") > 0 &&
               info_integer(link, "compression_dictionaries") == 1);
    CHECK_INT(info_integer(link, "compressed_keys"), 1);
    CHECK_INT(read_keys(link, RECORDS, 999, 1000), 1);
    EXPECT(link, "APPEND k999 !", "901");
    WAIT_UNTIL(info_integer(link, "compression_dictionaries") == 0);
}

static void check_doctor(enum shape shape, bool is_recommended)
{
    struct link *link = link_open(server_start(LIMITED));
    write_keys(link, shape, 0, 2 * PLAIN_KEYS);
    WAIT_UNTIL(strcmp(info_field(link, "advisor_compression_gain"), "0.00") != 0);
    double estimate = strtod(info_field(link, "advisor_compression_gain"), NULL);
    CHECK_INT(strstr(ask(link, "MEMORY DOCTOR"), "value-compression yes") != NULL, is_recommended);

    double plain = (double)ask_integer(link, "DBSIZE");
    EXPECT(link, "CONFIG SET value-compression yes maxmemory-policy noeviction", "OK");
    try_writing(link, shape, 2 * PLAIN_KEYS, 8 * PLAIN_KEYS);
    CHECK_BETWEEN((double)ask_integer(link, "DBSIZE") / plain, estimate * 0.8, estimate * 1.25);
}
TEST_CASE(the_doctor_foresees_the_gain, check_doctor, RECORDS, true)
TEST_CASE(the_doctor_sees_no_gain_in_random_values, check_doctor, NOISE, false)

static _Atomic bool is_over;

static void *read_and_write(void *link)
{
    for (int key = 0; !is_over; key = (key + 7 * BATCH) % (3 * PLAIN_KEYS)) {
        write_keys(link, RECORDS, key, key + 4 * BATCH);
        read_keys(link, RECORDS, key / 2, key / 2 + 4 * BATCH);
        read_keys(link, RECORDS, key / 1000, key / 1000 + BATCH);
    }
    return NULL;
}

TEST(values_stay_whole_while_dictionaries_come_and_go)
{
    struct server *server = server_start(LAZY "--maxmemory 1mb");
    struct link *link = link_open(server);
    pthread_t threads[3];
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        CHECK_INT(pthread_create(&threads[i], NULL, read_and_write, link_open(server)), 0);
    for (int round = 0; round < 6; round++) {
        WAIT_UNTIL(info_integer(link, "compressed_keys") > 500);
        EXPECT(link, "DEBUG MOVE-ITEMS", "OK");
        EXPECT(link, round % 2 ? "FLUSHALL ASYNC" : "FLUSHALL SYNC", "OK");
    }
    is_over = true;
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        CHECK_INT(pthread_join(threads[i], NULL), 0);
}
