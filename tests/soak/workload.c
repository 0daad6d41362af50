#include "tests/soak/workload.h"

#include <stdlib.h>
#include <unistd.h>

#include "protocol/buffer.h"
#include "server/base/macros.h"

enum {
    LINKS = 6,
    FORMS_PER_ROUND = 150,
    KEYS_PER_TYPE = 3000,
    MEMBERS = 400,
    ROUNDS_PER_CONFIG_SET = 10,
    ROUNDS_PER_SAVE = 100
};

/* In a form, # is a key's number, @ a small number, ~ a value, and ';' ends a request. */
// NOLINTBEGIN(bugprone-suspicious-missing-comma)
static const char *const forms[] = {
    "SET s# ~",
    "SET s# ~ PX @",
    "MSET s# ~ t# ~;MGET s# t#;UNLINK t#",
    "APPEND s# ~;GETEX s# PX @0",
    "INCRBY n# @;EXPIRE n# @",
    "SETBIT b# @0 1;BITOP NOT c# b#",
    "PFADD p# @ @ @;PFCOUNT p#",
    "HSET h# @ ~ @ @;HDEL h# @;HGETALL h#",
    "RPUSH l# ~ @ @;LTRIM l# -300 -1;LPOP l#",
    "LPUSH l# @;SORT l# ALPHA LIMIT 0 5 STORE m#;LMOVE l# m# LEFT RIGHT",
    "SADD e# @ @ @;SREM e# @;SUNIONSTORE f# e#",
    "SADD e# ~;SPOP e#",
    "ZADD z# @ @ @ ~;ZREMRANGEBYRANK z# 0 -200;ZRANGE z# 0 9;PEXPIRE z# @00",
    "GEOADD g# 13.@ 52.@ @;GEOSEARCH g# FROMLONLAT 13 52 BYRADIUS 50 km",
    "XADD x# MAXLEN 200 * f ~;XRANGE x# - + COUNT 3",
    "MULTI;DEL y#;XGROUP CREATE y# g 0 MKSTREAM;XADD y# * f @;XREADGROUP GROUP g @ STREAMS y# >;"
    "EXEC",
    "WATCH s#;MULTI;COPY h# i# DB 1 REPLACE;MOVE e# 1;EXEC",
    "EVAL 'redis.call(\"SET\", KEYS[1], cjson.encode(ARGV)) return @@' 1 s# ~",
    "PUBLISH c@ ~;SCAN @000000 COUNT 5",
};
// NOLINTEND(bugprone-suspicious-missing-comma)

/* What a visitor leaves behind as it hangs up. */
static const char *const farewells[] = {
    "*3\r\n$3\r\nSET\r\n$1\r\ns\r\n$100000\r\n~",
    "WATCH s#\nMULTI\nSET s# ~\n",
    "BLPOP never# never@ 0\n",
    "XREAD BLOCK 0 STREAMS never# $\n",
    "CLIENT SETNAME @\nSUBSCRIBE c@\nPSUBSCRIBE c*\n",
    "HELLO 3\nCLIENT TRACKING ON\nMGET s# h#\n",
    "HELLO 3\nCLIENT TRACKING ON BCAST PREFIX s@\n",
    "MONITOR\n",
};

static const char *const settings[] = {
    "maxmemory 2mb",
    "maxmemory 3mb",
    "maxmemory-policy allkeys-lfu",
    "maxmemory-policy allkeys-random",
    "maxmemory-policy allkeys-lru",
    "notify-keyspace-events KEA",
    "notify-keyspace-events ''",
    "hash-max-listpack-entries 2",
    "hash-max-listpack-entries 512",
};

static const char *const policies[] = {"d-fr", "lru",     "batch-lru",  "age", "sieve",
                                       "arc",  "s3-fifo", "random-lru", "2q",  "learned-clock"};

static uint64_t random_state = 1, round_number;
static struct link *links[LINKS];
static int visitor;

static size_t choose(size_t count)
{
    return test_random(&random_state) % count;
}

/* Low numbers come up most, so that some collections grow large and some keys stay. */
static size_t choose_key(void)
{
    return choose(1 + choose(1 + choose(KEYS_PER_TYPE)));
}

static void fill_in(struct buffer *text, const char *form)
{
    size_t key = choose_key();
    text->length = 0;
    for (; *form; form++) {
        if (*form == '#' || *form == '@')
            buffer_printf(text, "%zu", *form == '#' ? key : 1 + choose(MEMBERS));
        else if (*form == '~')
            buffer_printf(text, "%0*zu", (int)choose(2U << choose(12)), choose(MEMBERS));
        else
            buffer_printf(text, "%c", *form);
    }
}

static void run_forms(struct link *link)
{
    struct buffer text = {0};
    size_t awaited = 0;
    for (int i = 0; i < FORMS_PER_ROUND; i++) {
        fill_in(&text, forms[choose(COUNT_OF(forms))]);
        for (char *rest = text.data; rest; awaited++)
            link_queue(link, "%s", strsep(&rest, ";"));
    }
    buffer_release(&text);
    while (awaited-- > 0) {
        const char *reply = link_receive(link);
        if (reply[0] == '-' || strstr(reply, "-ERR "))
            FAIL("%.200s", reply);
    }
}

/* A key may have been evicted, but may never hold anything other than its last value. */
static void check_a_value(struct link *link)
{
    static uint64_t last_written[KEYS_PER_TYPE];
    size_t key = choose_key();
    const char *old = ask(link, "SET checked%zu %lu GET", key, round_number);
    if (strcmp(old, "(nil)") != 0)
        CHECK_INT(strtoull(old, NULL, 10), last_written[key]);
    last_written[key] = round_number;
}

static void replace_visitor(const struct server *server)
{
    struct buffer text = {0};
    fill_in(&text, farewells[choose(COUNT_OF(farewells))]);
    if (visitor)
        close(visitor);
    raw_send_text(visitor = raw_connect(server->port), text.data);
    buffer_release(&text);
}

static void change_a_setting(struct link *control)
{
    if (choose(2))
        CHECK_TEXT(ask(control, "CONFIG SET %s", settings[choose(COUNT_OF(settings))]), "OK");
    else
        CHECK_TEXT(ask(control, "CONFIG SET maxmemory-policy allkeys-lru eviction-policy %s",
                       policies[choose(COUNT_OF(policies))]),
                   "OK");
}

static void save(struct link *control)
{
    const char *error = ask_for_error(control, choose(4) ? "BGSAVE" : "SAVE");
    if (error)
        CHECK_CONTAINS(error, "already in progress");
}

void workload_run_round(const struct server *server, struct link *control)
{
    struct link **link = &links[++round_number % LINKS];
    if (*link && choose(4) == 0) {
        link_close(*link);
        *link = NULL;
    }
    if (!*link)
        *link = link_open(server);
    replace_visitor(server);
    run_forms(*link);
    check_a_value(*link);
    if (round_number % ROUNDS_PER_CONFIG_SET == 0)
        change_a_setting(control);
    if (round_number % ROUNDS_PER_SAVE == 0)
        save(control);
}

void workload_rest(struct link *control)
{
    for (struct link **link = links; link < links + LINKS; link++) {
        if (*link)
            link_close(*link);
        *link = NULL;
    }
    close(visitor);
    visitor = 0;
    EXPECT(control,
           "CONFIG SET maxmemory 3mb maxmemory-policy allkeys-lru eviction-policy learned-clock",
           "OK");
}
