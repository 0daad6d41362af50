#include "tests/operations/companion.h"
#include "tests/support/http.h"
#include "tests/support/server.h"

TEST(the_redis_exporter_scrapes_with_no_errors)
{
    struct server *server = server_start("--slowlog-log-slower-than 0 --maxmemory 64mb");
    struct link *link = link_open(server);
    EXPECT(link, "SET a 1 EX 1000", "OK");
    EXPECT(link, "RPUSH list x y", "2");
    EXPECT(link, "GET a", "1");
    EXPECT(link, "GET b", "(nil)");

    int port = free_port();
    char *log = companion_start(
        test_format("prometheus-redis-exporter -redis.addr 127.0.0.1:%d -web.listen-address "
                    "127.0.0.1:%d -export-client-list -check-keys 'db0=l*'",
                    server->port, port),
        port);
    char *metrics = http_get(port, "/metrics");
    CHECK_CONTAINS(metrics, "\nredis_up 1\n");
    CHECK_CONTAINS(metrics, "\nredis_exporter_last_scrape_error{err=\"\"} 0\n");
    CHECK_CONTAINS(metrics, "\nredis_db_keys{db=\"db0\"} 2\n");
    CHECK_CONTAINS(metrics, "\nredis_db_keys_expiring{db=\"db0\"} 1\n");
    CHECK_CONTAINS(metrics, "\nredis_keyspace_misses_total 1\n");
    CHECK_CONTAINS(metrics, "\nredis_memory_max_bytes 6.7108864e+07\n");
    CHECK_CONTAINS(metrics, "\nredis_commands_total{cmd=\"get\"} 2\n");
    CHECK_CONTAINS(metrics, "\nredis_latency_percentiles_usec_count{cmd=\"get\"} 2\n");
    CHECK_CONTAINS(metrics, "\nredis_key_size{db=\"db0\",key=\"list\"} 2\n");
    CHECK_CONTAINS(metrics, "\nredis_slowlog_length ");
    CHECK_CONTAINS(metrics, "\nredis_connected_clients_details{");
    CHECK_INT(info_integer(link, "total_error_replies"), 0);
    if (strstr(test_read_file(log), "level=error"))
        FAIL("%s", test_read_file(log));
}
