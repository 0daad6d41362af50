/* cluster-emulation, beside a Redis in cluster mode that has been given every slot. */
#include <hiredis/hiredis.h>
#include <unistd.h>

#include "tests/support/server.h"

#define EMULATING "--cluster-emulation yes "
#define ANNOUNCING                                                                              \
    "--cluster-announce-ip 192.0.2.1 --cluster-announce-port 7000 --cluster-announce-bus-port " \
    "7001"

static struct server *start_redis_cluster(const char *flags)
{
    struct server *redis = server_start_redis(
        test_format("--cluster-enabled yes --cluster-port %d %s", free_port(), flags));
    EXPECT(link_open(redis), "CLUSTER ADDSLOTSRANGE 0 16383", "OK");
    return redis;
}

static char *cli(const char *options, const char *arguments)
{
    char *output;
    test_shell(test_format("cd %s && redis-cli %s %s", test_scratch_path(""), options, arguments),
               &output);
    return output;
}

static char *cli_at(const struct server *server, const char *arguments)
{
    return cli(test_format("-p %d", server->port), arguments);
}

/* The reply as it is on the wire, with the node's ID blanked. A final space stands for that ID. */
static char *wire_reply(const struct server *server, int protocol, const char *command)
{
    struct link *link = link_open(server);
    const char *id = ask(link, "CLUSTER MYID");
    int socket = raw_connect(server->port);
    bool takes_id = command[strlen(command) - 1] == ' ';
    raw_send_text(socket, test_format("CLIENT REPLY SKIP\r\nHELLO %d\r\n%s%s\r\nQUIT\r\n", protocol,
                                      command, takes_id ? id : ""));
    char *reply = raw_receive(socket, 4096);
    for (char *found; (found = strstr(reply, id));)
        memset(found, '_', strlen(id));
    close(socket);
    link_close(link);
    return reply;
}

static void compare(const struct server *ours, const struct server *redis, const char *command)
{
    for (int protocol = 2; protocol <= 3; protocol++)
        CHECK_TEXT(wire_reply(ours, protocol, command), wire_reply(redis, protocol, command));
}

TEST(the_layout_is_given_as_redis_gives_it)
{
    const char *const settings[] = {
        "cluster-preferred-endpoint-type ip",
        "cluster-preferred-endpoint-type hostname",
        "cluster-announce-hostname cache.example",
        "cluster-preferred-endpoint-type unknown-endpoint",
        "cluster-preferred-endpoint-type ip",
        "cluster-announce-hostname 'two words'",
    };
    struct server *ours = server_start(EMULATING ANNOUNCING);
    struct server *redis = start_redis_cluster(ANNOUNCING);
    for (size_t i = 0; i < sizeof settings / sizeof *settings; i++) {
        const char *set = test_format("CONFIG SET %s", settings[i]);
        EXPECT(link_open(ours), set, ask(link_open(redis), "%s", set));
        compare(ours, redis, "CLUSTER SLOTS");
        compare(ours, redis, "CLUSTER SHARDS");
        compare(ours, redis, "CLUSTER NODES");
    }
}

TEST(other_questions_get_the_answers_of_redis)
{
    const char *const commands[] = {
        "CLUSTER INFO",
        "CLUSTER MYID",
        "CLUSTER LINKS",
        "CLUSTER REPLICAS ",
        "CLUSTER SLAVES nobody",
        "CLUSTER COUNT-FAILURE-REPORTS ",
        "CLUSTER COUNT-FAILURE-REPORTS nobody",
        "READONLY",
        "READWRITE",
        "ASKING",
        "INFO cluster",
        "MSET {a}1 v {a}2 v",
        "SET b v",
        "CLUSTER COUNTKEYSINSLOT 15495",
        "CLUSTER COUNTKEYSINSLOT 0",
        "CLUSTER COUNTKEYSINSLOT 16384",
        "CLUSTER COUNTKEYSINSLOT x",
        "CLUSTER GETKEYSINSLOT 3300 10",
        "CLUSTER GETKEYSINSLOT 15495 0",
        "CLUSTER GETKEYSINSLOT -1 1",
        "CLUSTER GETKEYSINSLOT 1 -1",
        "CLUSTER NONSENSE",
    };
    struct server *ours = server_start(EMULATING), *redis = start_redis_cluster("");
    struct link *link = link_open(ours), *oracle = link_open(redis);
    WAIT_UNTIL(strstr(ask(oracle, "CLUSTER INFO"), "cluster_state:ok"));
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++)
        compare(ours, redis, commands[i]);

    CHECK_INT(strlen(ask(link, "CLUSTER GETKEYSINSLOT 15495 1")), strlen("[{a}1]"));
    CHECK_TEXT(info_field(link, "redis_mode"), "cluster");
    CHECK_CONTAINS(ask(link, "HELLO"), "mode, cluster");
    CHECK_CONTAINS(ask(link, "CLUSTER HELP"), "KEYSLOT key");
    CHECK_INT(strspn(ask(link, "CLUSTER MYSHARDID"), "0123456789abcdef"), 40);
    EXPECT_ERROR(link, "CLUSTER DELSLOTS 1", "cluster-emulation");
    EXPECT_ERROR(link, "CONFIG SET cluster-announce-ip 'a b'", "one address");
    CHECK(
        strcmp(ask(link, "CLUSTER MYID"), ask(link_open(server_start(EMULATING)), "CLUSTER MYID")));
}

TEST(keys_fall_in_the_slots_that_redis_gives_them)
{
    struct link *links[] = {link_open(server_start(EMULATING)), link_open(start_redis_cluster(""))};
    uint64_t seed = 1;
    for (int i = 0; i < 2000; i++) {
        char name[12];
        size_t length = test_random(&seed) % sizeof name;
        for (size_t j = 0; j < length; j++) {
            uint64_t random = test_random(&seed);
            name[j] = (char)(random % 3 ? (int)(random >> 56) : "{}"[(random >> 8) % 2]);
        }
        for (int j = 0; j < 2; j++)
            CHECK_INT(
                redisAppendCommand(link_context(links[j]), "CLUSTER KEYSLOT %b", name, length),
                REDIS_OK);
    }
    for (int i = 0; i < 2000; i++)
        CHECK_TEXT(link_receive(links[0]), link_receive(links[1]));
}

TEST(a_client_is_given_the_address_that_it_reached)
{
    struct server *server =
        server_start(EMULATING "--bind 127.0.0.1 127.0.0.2 -::1 --unixsocket socket");
    const char *first = test_format(" 127.0.0.1:%d@", server->port);
    CHECK_CONTAINS(cli_at(server, "CLUSTER NODES"), first);
    CHECK_CONTAINS(cli("-s socket", "CLUSTER NODES"), first);
    CHECK_CONTAINS(cli_at(server, "-h 127.0.0.2 CLUSTER SLOTS"),
                   test_format("\n127.0.0.2\n%d\n", server->port));
    if (strstr(cli_at(server, "-h ::1 PING"), "PONG"))
        CHECK_CONTAINS(cli_at(server, "-h ::1 CLUSTER SLOTS"), "\n::1\n");
}

TEST(cluster_tools_and_plain_clients_share_the_port)
{
    struct server *server = server_start(EMULATING);
    CHECK_TEXT(cli_at(server, "-c MSET a 1 b 2"), "OK\n");
    CHECK_TEXT(cli_at(server, "-c MGET a b"), "1\n2\n");
    CHECK_TEXT(cli_at(server, "-n 1 DBSIZE"), "0\n");
    const char *report = cli("--cluster check", test_format("127.0.0.1:%d", server->port));
    CHECK_CONTAINS(report, "2 keys in 1 masters");
    CHECK_CONTAINS(report, "All 16384 slots covered");
}

TEST(nothing_shows_unless_it_is_turned_on)
{
    struct link *link = link_open(server_start(ANNOUNCING));
    EXPECT_ERROR(link, "CLUSTER HELP", "cluster support disabled");
    EXPECT_ERROR(link, "CLUSTER COUNTKEYSINSLOT 1", "cluster support disabled");
    EXPECT_ERROR(link, "CONFIG SET cluster-emulation yes", "immutable");
    CHECK_INT(info_integer(link, "cluster_enabled"), 0);
}

TEST(what_is_not_announced_need_not_be_a_name)
{
    const char *flags = "--cluster-announce-ip '${POD_IP}' --cluster-announce-hostname my_host";
    EXPECT(link_open(server_start(flags)), "PING", "PONG");
    char *output;
    CHECK_INT(test_shell(test_format("%s %s --cluster-emulation yes --check-config",
                                     test_program_path("lazycache-server"), flags),
                         &output),
              1);
    CHECK_CONTAINS(output, "cluster-announce-hostname");
}
