#include "tests/operations/companion.h"
#include "tests/support/http.h"
#include "tests/support/replication.h"

struct exporter {
    int port;
    char *log;
};

static struct exporter start_exporter(const struct server *server)
{
    int port = free_port();
    char *command = test_format("prometheus-redis-exporter -redis.addr 127.0.0.1:%d "
                                "-web.listen-address 127.0.0.1:%d -export-client-list "
                                "-check-keys 'db0=l*'",
                                server->port, port);
    return (struct exporter){port, companion_start(command, port)};
}

static char *scrape(struct exporter exporter, const struct server *server)
{
    char *metrics =
        http_get(exporter.port, test_format("/scrape?target=127.0.0.1:%d", server->port));
    CHECK_CONTAINS(metrics, "\nredis_up 1\n");
    return metrics;
}

TEST(the_redis_exporter_scrapes_with_no_errors)
{
    struct server *server = server_start("--slowlog-log-slower-than 0 --maxmemory 64mb");
    struct link *link = link_open(server);
    EXPECT(link, "SET a 1 EX 1000", "OK");
    EXPECT(link, "RPUSH list x y", "2");
    EXPECT(link, "GET a", "1");
    EXPECT(link, "GET b", "(nil)");

    struct exporter exporter = start_exporter(server);
    char *metrics = http_get(exporter.port, "/metrics");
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
    if (strstr(test_read_file(exporter.log), "level=error"))
        FAIL("%s", test_read_file(exporter.log));
}

TEST(both_ends_of_replication_show_in_the_exporter_and_at_metrics)
{
    int primary_metrics = free_port(), replica_metrics = free_port();
    struct node primary =
        node_start(NODE_LAZYCACHE, test_format("--metrics-port %d --repl-ping-replica-period 3600",
                                               primary_metrics));
    struct node replica =
        replica_start(NODE_LAZYCACHE, primary, test_format("--metrics-port %d", replica_metrics));
    EXPECT(primary.link, "SET a 1", "OK");
    int offset = (int)info_integer(primary.link, "master_repl_offset");
    WAIT_UNTIL(strstr(info_field(primary.link, "slave0"), test_format("offset=%d,", offset)));
    struct exporter exporter = start_exporter(primary.server);

    char *metrics = scrape(exporter, primary.server);
    CHECK_CONTAINS(metrics, "\nredis_connected_slaves 1\n");
    CHECK_CONTAINS(metrics, "\nredis_replica_resyncs_full 1\n");
    CHECK_CONTAINS(metrics, test_format("\nredis_master_repl_offset %d\n", offset));
    CHECK_CONTAINS(metrics,
                   test_format("\nredis_connected_slave_offset_bytes{slave_ip=\"127.0.0.1\","
                               "slave_port=\"%d\",slave_state=\"online\"} %d\n",
                               replica.server->port, offset));
    metrics = http_get(primary_metrics, "/metrics");
    CHECK_CONTAINS(metrics, "\nlazycache_slave_state_info{name=\"0\",value=\"online\"} 1\n");
    CHECK_CONTAINS(metrics, test_format("\nlazycache_slave_offset{name=\"0\"} %d\n", offset));

    char *labels =
        test_format("{master_host=\"127.0.0.1\",master_port=\"%d\"}", primary.server->port);
    metrics = scrape(exporter, replica.server);
    CHECK_CONTAINS(metrics, test_format("\nredis_master_link_up%s 1\n", labels));
    CHECK_CONTAINS(metrics, test_format("\nredis_slave_repl_offset%s %d\n", labels, offset));
    CHECK_CONTAINS(metrics, "\nredis_unexpected_error_replies 0\n");
    metrics = http_get(replica_metrics, "/metrics");
    CHECK_CONTAINS(metrics, "\nlazycache_role_info{value=\"slave\"} 1\n");
    CHECK_CONTAINS(metrics, "\nlazycache_master_link_status_info{value=\"up\"} 1\n");

    server_stop(primary.server);
    WAIT_UNTIL(strcmp(info_field(replica.link, "master_link_status"), "down") == 0);
    CHECK_CONTAINS(scrape(exporter, replica.server),
                   test_format("\nredis_master_link_up%s 0\n", labels));
    CHECK_CONTAINS(http_get(replica_metrics, "/metrics"),
                   "\nlazycache_master_link_down_since_seconds ");
}
