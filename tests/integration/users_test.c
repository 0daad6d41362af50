/* What frameworks and clients send and rely on. Those that we can install run in tests/clients. */
#include "protocol/buffer.h"
#include "tests/support/fill.h"

#define RELEASE_LOCK                                                                          \
    "\"if redis.call('get', KEYS[1]) == ARGV[1] then return redis.call('del', KEYS[1]) else " \
    "return 0 end\""

/* Fails unless the text has those parts, in that order. */
#define CHECK_IN_ORDER(text, ...) check_in_order(text, (const char *[]){__VA_ARGS__, NULL})
static void check_in_order(const char *text, const char **parts)
{
    for (; *parts; parts++) {
        CHECK_CONTAINS(text, *parts);
        text = strstr(text, *parts) + strlen(*parts);
    }
}

TEST(django_sets_many_and_deletes_by_a_zero_timeout)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "MULTI", "OK");
    EXPECT(link, "MSET :1:a 1 :1:b 2", "QUEUED");
    EXPECT(link, "EXPIRE :1:a 300", "QUEUED");
    EXPECT(link, "EXPIRE :1:b 0", "QUEUED");
    EXPECT(link, "EXEC", "[OK, 1, 1]");
    EXPECT(link, "KEYS *", "[:1:a]");
}

TEST(rails_gives_a_counter_its_ttl_only_once)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "INCRBY visits 1", "1");
    EXPECT(link, "EXPIRE visits 1000 NX", "1");
    EXPECT(link, "EXPIRE visits 5 NX", "0");
    CHECK_BETWEEN(ask_integer(link, "TTL visits"), 900, 1000);
    EXPECT(link, "GETDEL visits", "1");
    EXPECT(link, "UNLINK visits", "0");
}

TEST(laravel_prunes_tags_and_passes_keys_as_arguments)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "SET lock owner", "OK");
    EXPECT(link, "SELECT 1", "OK");
    EXPECT(link, "MSET fresh 1 forever 2", "OK");
    EXPECT(link, "ZADD tag:entries 100 stale 300 fresh -1 forever", "3");
    EXPECT(link, "ZREMRANGEBYSCORE tag:entries 0 200", "1");
    EXPECT(link, "ZSCAN tag:entries 0 MATCH * COUNT 1000", "[0, [forever, -1, fresh, 300]]");
    EXPECT(link, "EVAL \"return redis.call('del', unpack(ARGV))\" 0 fresh forever lock", "2");
    EXPECT(link, "FLUSHDB", "OK");
    EXPECT(link, "SELECT 0", "OK");
    EXPECT(link, "GET lock", "owner");
}

TEST(symfony_keeps_its_tag_sets_while_entries_are_evicted)
{
    struct link *link = link_open(server_start("--maxmemory 4mb --maxmemory-policy volatile-lru"));
    CHECK_CONTAINS(ask(link, "INFO Memory"), "\r\nmaxmemory_policy:volatile-lru\r\n");
    CHECK_INT(ask_each(link, "SADD tag item", 0, 5000, "", "1"), 5000);
    fill_keys(link, "item", 0, 5000, 2000, "EX 1000");
    CHECK(info_integer(link, "evicted_keys") > 0);
    EXPECT(link, "SCARD tag", "5000");
    EXPECT(link,
           "EVAL \"redis.replicate_commands() "
           "return redis.call('DEL', unpack(redis.call('SMEMBERS', ARGV[1]))) > 0\" 0 tag",
           "1");
    EXPECT(link, "KEYS *", "[tag]");
}

TEST(wordpress_flushes_a_prefix_inside_one_script)
{
    struct link *link = link_open(server_start(""));
    fill_keys(link, "wp:", 0, 3000, 1, "");
    fill_keys(link, "other:", 0, 500, 1, "");
    EXPECT(link,
           "EVAL \"local cursor, count = 0, 0 repeat "
           "local page = redis.call('SCAN', cursor, 'MATCH', 'wp:*') cursor = tonumber(page[1]) "
           "for _, key in ipairs(page[2]) do count = count + redis.call('DEL', key) end "
           "until cursor == 0 return count\" 0",
           "3000");
    EXPECT(link, "DBSIZE", "500");
}

TEST(magento_and_asp_net_keep_hashes_by_a_script_loaded_elsewhere)
{
    struct server *server = server_start("");
    struct link *link = link_open(server);
    const char *sha =
        ask(link_open(server), "SCRIPT LOAD \"redis.call('HSET', KEYS[1], 'data', "
                               "ARGV[1]) return redis.call('EXPIRE', KEYS[1], 900)\"");
    CHECK_TEXT(ask(link, "EVALSHA %s 1 page html", sha), "1");
    EXPECT(link, "HMGET page absexp data", "[(nil), html]");
    CHECK_BETWEEN(ask_integer(link, "TTL page"), 800, 900);

    EXPECT(link, "SADD tag:a page menu", "2");
    EXPECT(link, "SADD tag:b page", "1");
    EXPECT(link, "SINTER tag:a tag:b", "[page]");
    EXPECT(link, "SDIFF tag:a tag:b", "[menu]");
    EXPECT(link, "SUNION tag:b tag:none", "[page]");
}

TEST(spring_clears_by_keys_and_hears_of_deletion_and_expiry)
{
    struct server *server = server_start("");
    struct link *link = link_open(server), *listener = link_open(server);
    fill_keys(link_open(server), "cache::", 0, 1000, 1, "");
    char *keys = test_format("%s", ask(link, "KEYS cache::*"));
    for (char *mark = keys; (mark = strpbrk(mark, "[,]"));)
        *mark = ' ';
    CHECK_INT(ask_integer(link, "DEL %s", keys), 1000);

    EXPECT(link, "CONFIG SET notify-keyspace-events Egx", "OK");
    EXPECT(listener, "PSUBSCRIBE __keyevent@*:*[ld]", "[psubscribe, __keyevent@*:*[ld], 1]");
    EXPECT(link, "SET closed v", "OK");
    EXPECT(link, "DEL closed", "1");
    EXPECT(link, "SET idle v PX 20", "OK");
    CHECK_CONTAINS(link_receive(listener), "__keyevent@0__:del, closed]");
    CHECK_CONTAINS(link_receive(listener), "__keyevent@0__:expired, idle]");
}

TEST(redlock_falls_back_to_eval_after_noscript)
{
    struct link *link = link_open(server_start(""));
    char *by_hash = test_format("EVALSHA %s 1 lock mine", ask(link, "SCRIPT LOAD " RELEASE_LOCK));
    EXPECT(link, "SCRIPT FLUSH", "OK");
    EXPECT(link, "SET lock mine NX PX 900000", "OK");
    EXPECT_ERROR(link, by_hash, "-NOSCRIPT ");
    EXPECT(link, "EVAL " RELEASE_LOCK " 1 lock theirs", "0");
    EXPECT(link, by_hash, "1");
}

TEST(redis_exporter_finds_what_it_parses)
{
    struct link *link = link_open(server_start("--slowlog-log-slower-than 0"));
    EXPECT(link, "SET k v EX 1000", "OK");
    CHECK_CONTAINS(ask(link, "SLOWLOG GET 1"), ", [SET, k, v, EX, 1000], 127.0.0.1:");
    CHECK(ask_integer(link, "SLOWLOG LEN") > 0);
    EXPECT(link, "LATENCY LATEST", "[]");
    CHECK_IN_ORDER(ask(link, "LATENCY HISTOGRAM set"), "[set, [calls, ", "histogram_usec, [");

    const char *info = ask(link, "INFO ALL");
    const char *sections[] = {"Server", "Clients",      "Memory",     "Persistence", "Stats",
                              "CPU",    "Commandstats", "Errorstats", "Replication", "Keyspace"};
    for (size_t i = 0; i < sizeof sections / sizeof *sections; i++)
        CHECK_CONTAINS(info, test_format("# %s\r\n", sections[i]));
    CHECK_CONTAINS(info, "\r\ndb0:keys=1,expires=1,avg_ttl=");
    CHECK_IN_ORDER(info_field(link, "cmdstat_set"),
                   "calls=1,usec=", ",usec_per_call=", ",rejected_calls=0,failed_calls=0");

    const char *settings = ask(link, "CONFIG GET *");
    CHECK_CONTAINS(settings, "databases, 16");
    CHECK_CONTAINS(settings, "maxclients, ");
    CHECK_CONTAINS(settings, "maxmemory, ");
}

TEST(current_clients_greet_in_resp3_and_survive_unknown_subcommands)
{
    int raw = raw_connect(server_start("")->port);
    raw_send_text(raw, "HELLO 3\r\nCLIENT SETINFO LIB-NAME redis-py\r\nCLIENT SETINFO LIB-VER 7\r\n"
                       "CLIENT MAINT_NOTIFICATIONS ON\r\nGET missing\r\nQUIT\r\n");
    /* Lettuce needs `proto` and `id` to be integers. */
    CHECK_IN_ORDER(raw_receive(raw, 1000), "%7\r\n", "proto\r\n:3\r\n",
                   "id\r\n:", "*0\r\n+OK\r\n+OK\r\n-ERR unknown subcommand 'MAINT_NOTIFICATIONS'",
                   "\r\n_\r\n+OK\r\n");
}

TEST(stackexchange_gets_one_reply_to_each_probe)
{
    const char *probes[][2] = {
        {"CLIENT SETNAME web-1", "OK"},
        {"CLIENT SETINFO lib-name SE.Redis", "OK"},
        {"CONFIG GET replica-read-only", "[replica-read-only, yes]"},
        {"CONFIG GET databases", "[databases, 16]"},
        {"SENTINEL MASTERS", "-ERR unknown command 'SENTINEL'"},
        {"INFO replication", "\r\nrole:master\r\n"},
        {"INFO server", "\r\nredis_mode:standalone\r\n"},
        {"CLUSTER NODES", "-ERR This instance has cluster support disabled"},
        {"GET __Booksleeve_TieBreak", "(nil)"},
        {"ECHO \"\\xff\\r\\n\\x80\\x00\\x01\"", "\xff\r\n\x80"},
        {"SUBSCRIBE __Booksleeve_MasterChanged", "[subscribe, __Booksleeve_MasterChanged, 1]"},
        {"PING", "[pong, ]"},
    };
    struct link *link = link_open(server_start(""));
    for (size_t i = 0; i < sizeof probes / sizeof *probes; i++)
        link_queue(link, "%s", probes[i][0]);
    for (size_t i = 0; i < sizeof probes / sizeof *probes; i++)
        CHECK_CONTAINS(link_receive(link), probes[i][1]);
}

TEST(memtier_benchmark_has_all_its_options)
{
    RAW_EXPECT(raw_connect(server_start("--requirepass secret")->port),
               "AUTH secret\r\nSELECT 2\r\nSET a 1\r\nSETEX b 100 value\r\nSETRANGE b 1 A\r\n"
               "GET b\r\nGETRANGE b 1 -1\r\nWAIT 0 10\r\n",
               "+OK\r\n+OK\r\n+OK\r\n+OK\r\n:5\r\n$5\r\nvAlue\r\n$4\r\nAlue\r\n:0\r\n");
}

TEST(errors_begin_as_clients_expect)
{
    struct link *link = link_open(server_start("--requirepass secret"));
    EXPECT_ERROR(link, "GET k", "-NOAUTH ");
    EXPECT(link, "AUTH secret", "OK");
    EXPECT(link, "SET k v", "OK");
    EXPECT_ERROR(link, "LPUSH k v", "-WRONGTYPE ");
    EXPECT_ERROR(link, "NONSENSE", "-ERR unknown command ");
    EXPECT(link, "RENAME missing other", "-ERR no such key");
}

TEST(noeviction_is_in_force_as_soon_as_it_is_set)
{
    struct link *link = link_open(server_start("--maxmemory 2mb"));
    EXPECT(link, "CONFIG SET maxmemory-policy noeviction", "OK");
    int stored = ask_each(link, "SETRANGE key", 0, 500, "9999 x", "10000");
    EXPECT_ERROR(link, "SETRANGE more 9999 x", "-OOM ");
    CHECK(stored > 0);
    CHECK_INT(ask_integer(link, "DBSIZE"), stored);
}

TEST(inputs_that_broke_other_servers)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "EVAL \"return redis.call('SET','k','v')\" 0", "OK");
    EXPECT(link, "EVAL \"return 'row_'..cjson.decode(ARGV[1]).n\" 0 '{\"n\":42}'", "row_42");
    EXPECT(link, "EXPIRE k 315360000", "1");
    CHECK_BETWEEN(ask_integer(link, "TTL k"), 315359900, 315360000);

    struct buffer pairs = {0};
    for (int i = 0; i < 50000; i++)
        buffer_printf(&pairs, " field%d %d", i, i);
    CHECK_TEXT(ask(link, "HMSET wide %s", pairs.data), "OK");
    buffer_release(&pairs);
    EXPECT(link, "HLEN wide", "50000");
}
