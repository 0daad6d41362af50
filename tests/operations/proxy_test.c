#include <signal.h>

#include "tests/operations/companion.h"
#include "tests/support/server.h"

enum {
    NODES = 3,
    KEYS = 900
};

/* The shipped configuration, with other ports, and timeouts that a busy machine can meet. */
static struct link *start_proxy(struct server *const nodes[NODES])
{
    struct server proxy = {.port = free_port()};
    char *output, *path = test_scratch_path("nutcracker.yml");
    CHECK_INT(
        test_shell(test_format("sed 's/:22121$/:%d/; s/:7001:/:%d:/; s/:7002:/:%d:/; "
                               "s/:7003:/:%d:/; s/timeout: [0-9]*$/timeout: 600000/' "
                               "conf/nutcracker.yml >%s",
                               proxy.port, nodes[0]->port, nodes[1]->port, nodes[2]->port, path),
                   &output),
        0);
    companion_start(test_format("/usr/sbin/nutcracker -c %s -a 127.0.0.1 -s %d", path, free_port()),
                    proxy.port);
    return link_open(&proxy);
}

TEST(three_nodes_share_the_keys_and_one_takes_only_its_share_with_it)
{
    struct server *nodes[NODES] = {server_start(""), server_start(""), server_start("")};
    struct link *proxy = start_proxy(nodes), *doomed = link_open(nodes[0]);
    for (int i = 0; i < KEYS; i++)
        CHECK_TEXT(ask(proxy, "SET key:%d %d", i, i), "OK");
    for (int i = 0; i < NODES; i++)
        CHECK_BETWEEN(ask_integer(link_open(nodes[i]), "DBSIZE"), KEYS * 0.2, KEYS * 0.5);

    const char *request = "", *values = "", *survivors = "";
    int lost_key = 0;
    for (int i = 0; i < KEYS; i++) {
        bool is_lost = ask_integer(doomed, "EXISTS key:%d", i);
        lost_key = is_lost ? i : lost_key;
        request = test_format("%s key:%d", request, i);
        values = test_format("%s%d, ", values, i);
        survivors = test_format("%s%s, ", survivors, is_lost ? "(nil)" : test_format("%d", i));
    }
    CHECK_TEXT(ask(proxy, "MGET %s absent", request), test_format("[%s(nil)]", values));

    CHECK_INT(kill(nodes[0]->process, SIGKILL), 0);
    server_wait(nodes[0]);
    WAIT_UNTIL(strcmp(ask(proxy, "GET key:%d", lost_key), "(nil)") == 0);
    CHECK_TEXT(ask(proxy, "MGET %s absent", request), test_format("[%s(nil)]", survivors));
    CHECK_TEXT(ask(proxy, "SET key:%d again", lost_key), "OK");
    CHECK_TEXT(ask(proxy, "GET key:%d", lost_key), "again");
}
