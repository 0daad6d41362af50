#include "tests/support/daemon.h"

TEST(debians_redis_conf_works_unchanged)
{
    struct server *server =
        daemon_start(test_program_path("lazycache-server"), test_program_path("debian/redis.conf"));
    struct link *link = link_open(server);
    CHECK_CONTAINS(info_field(link, "config_file"), "debian/redis.conf");
    EXPECT(link, "CONFIG GET daemonize", "[daemonize, yes]");
    EXPECT(link, "SET a 1", "OK");
    EXPECT(link, "SAVE", "OK");
    server_stop(server);
    CHECK_CONTAINS(test_read_file(server->log_path), "have no effect here");
    EXPECT(link_open(server_start("")), "GET a", "1");
}
