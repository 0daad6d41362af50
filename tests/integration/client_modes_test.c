#include "tests/support/server.h"

TEST(a_write_pause_holds_back_only_writes)
{
    struct server *server = server_start("");
    struct link *admin = link_open(server), *writer = link_open(server);
    struct link *queuer = link_open(server), *publisher = link_open(server);
    EXPECT(queuer, "MULTI", "OK");
    EXPECT(queuer, "INCR b", "QUEUED");
    EXPECT(admin, "CLIENT PAUSE 1000000 WRITE", "OK");
    link_queue(writer, "SET a 1");
    link_send(writer, "GET a");
    link_send(queuer, "EXEC");
    link_send(publisher, "PUBLISH a b");
    WAIT_UNTIL(info_integer(admin, "blocked_clients") == 3);
    EXPECT(admin, "EXISTS a b", "0");

    EXPECT(admin, "CLIENT UNPAUSE", "OK");
    CHECK_TEXT(link_receive(writer), "OK");
    CHECK_TEXT(link_receive(writer), "1");
    CHECK_TEXT(link_receive(queuer), "[1]");
    CHECK_TEXT(link_receive(publisher), "0");
    CHECK_INT(info_integer(admin, "blocked_clients"), 0);
}

TEST(a_pause_ends_by_itself)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "SET a 1 PX 50", "OK");
    EXPECT(link, "CLIENT PAUSE 60", "OK");
    EXPECT(link, "GET a", "(nil)");
    EXPECT_ERROR(link, "CLIENT PAUSE -1", "timeout is negative");
    EXPECT_ERROR(link, "CLIENT PAUSE 1 READ", "must be WRITE or ALL");
}

TEST(a_pause_holds_back_expiry_and_eviction)
{
    struct link *link = link_open(server_start("--enable-debug-command yes"));
    EXPECT(link, "SET a 1 EX 100", "OK");
    EXPECT(link, "MSET b 1 c 1", "OK");
    EXPECT(link, "CLIENT PAUSE 1000000 WRITE", "OK");
    EXPECT(link, "DEBUG SHIFT-CLOCK 200000", "OK");
    EXPECT(link, "CONFIG SET maxkeys 1", "OK");
    EXPECT(link, "WAIT 1 250", "0"); /* long enough for upkeep to have come round */
    EXPECT(link, "GET a", "(nil)");
    EXPECT(link, "DBSIZE", "3");
    EXPECT(link, "CLIENT UNPAUSE", "OK");
    WAIT_UNTIL(ask_integer(link, "DBSIZE") == 1);
}

TEST(replies_can_be_turned_off_or_skipped)
{
    int socket = raw_connect(server_start("")->port);
    RAW_EXPECT(socket, "CLIENT REPLY OFF\r\nINCR a\r\nNONSENSE\r\nWAIT 1 1\r\nCLIENT REPLY ON\r\n",
               "+OK\r\n");
    RAW_EXPECT(socket, "CLIENT REPLY SKIP\r\nINCR a\r\nINCR a\r\n", ":3\r\n");
    RAW_EXPECT(socket, "CLIENT REPLY OFF\r\nSUBSCRIBE a\r\nPING\r\nRESET\r\n",
               "*3\r\n$9\r\nsubscribe\r\n$1\r\na\r\n:1\r\n+RESET\r\n");
}

TEST(no_touch_leaves_keys_idle)
{
    struct link *link = link_open(server_start("--enable-debug-command yes"));
    EXPECT(link, "SET a 1", "OK");
    EXPECT(link, "DEBUG SHIFT-CLOCK 100000", "OK");
    EXPECT(link, "CLIENT NO-TOUCH ON", "OK");
    CHECK_CONTAINS(ask(link, "CLIENT INFO"), "flags=T");
    EXPECT(link, "GET a", "1");
    CHECK(ask_integer(link, "OBJECT IDLETIME a") >= 100);
    EXPECT(link, "TOUCH a", "1");
    CHECK(ask_integer(link, "OBJECT IDLETIME a") < 100);
}

TEST(wait_blocks_for_replicas_that_never_come)
{
    struct server *server = server_start("");
    struct link *link = link_open(server), *admin = link_open(server);
    long id = ask_integer(link, "CLIENT ID");
    EXPECT(link, "WAIT 0 0", "0");
    link_send(link, "WAIT 1 1000000");
    WAIT_UNTIL(info_integer(admin, "clients_in_timeout_table") == 1);
    WAIT_UNTIL(ask_integer(admin, "CLIENT UNBLOCK %ld", id) == 1);
    CHECK_TEXT(link_receive(link), "0");
}
