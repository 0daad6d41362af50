#include <poll.h>
#include <regex.h>
#include <sys/socket.h>

#include "tests/support/caller.h"
#include "tests/support/fill.h"
#include "tests/support/http.h"

#define NAME "[a-zA-Z_][a-zA-Z0-9_]*"
#define LABEL NAME "=\"([^\"\\]|\\\\[\"\\])*\""

/* Every family must open with a sentence of help, and then its type. */
static void check_format(char *body)
{
    regex_t help, type, sample;
    CHECK_INT(regcomp(&help, "^# HELP " NAME " [A-Z0-9][^\\]+\\.$", REG_EXTENDED), 0);
    CHECK_INT(regcomp(&type, "^# TYPE " NAME " (counter|gauge)$", REG_EXTENDED), 0);
    CHECK_INT(regcomp(&sample, "^" NAME "(\\{" LABEL "(," LABEL ")*\\})? -?[0-9]+(\\.[0-9]+)?$",
                      REG_EXTENDED),
              0);
    const char *family = "";
    for (char *line; *(line = strsep(&body, "\n"));) {
        bool is_type = regexec(&help, line, 0, NULL, 0) == 0;
        if (is_type) {
            const char *name = line + strlen("# HELP ");
            line = strsep(&body, "\n");
            CHECK_INT(regexec(&type, line, 0, NULL, 0), 0);
            CHECK_CONTAINS(line, test_format("# TYPE %.*s ", (int)strcspn(name, " "), name));
        }
        if (!is_type && regexec(&sample, line, 0, NULL, 0) != 0)
            FAIL("not a line of the format: %s", line);
        char *subject = test_format("\n%.*s", (int)(strrchr(line, ' ') + 1 - line), line);
        if (strstr(test_format("\n%s", body), subject))
            FAIL("given twice: %s", line);
        if (is_type)
            family = subject + strlen("\n# TYPE ");
        else
            CHECK_TEXT(test_format("%.*s ", (int)strcspn(line, "{ "), line), family);
    }
    regfree(&help);
    regfree(&type);
    regfree(&sample);
}

TEST(metrics_are_info_in_the_format_of_prometheus)
{
    int port = free_port();
    char *file = test_write_file("a \"b\\\xff.conf", test_format("metrics-port %d\n", port));
    struct link *link = link_open(server_start_with_file(test_format("'%s'", file)));
    EXPECT(link, "CONFIG SET latency-tracking-info-percentiles '99.9 99.9' maxkeys 2", "OK");
    EXPECT(link, "CLIENT SETNAME 'a\"b'", "OK");
    EXPECT_ERROR(link, "EVAL \"return redis.error_reply('A\\\"}\\xff b')\" 0", "A\"}");
    for (int i = 0; i < 5; i++)
        CHECK_TEXT(ask(link, "SET k%d v", i), "OK");

    char *response = http_get(port, "/metrics");
    CHECK_CONTAINS(response, "Content-Type: text/plain; version=0.0.4");
    CHECK_CONTAINS(response, "# TYPE lazycache_evicted_keys_total counter\n"
                             "lazycache_evicted_keys_total 3\n");
    CHECK_CONTAINS(response, "\nlazycache_db_keys{name=\"0\"} 2\n");
    CHECK_CONTAINS(response, "\nlazycache_cmdstat_calls_total{name=\"set\"} 5\n");
    CHECK_CONTAINS(response, "\nlazycache_role_info{value=\"master\"} 1\n");
    CHECK_CONTAINS(response, "a \\\"b\\\\?.conf\"} 1\n");
    CHECK(!strstr(response, "_human"));
    check_format(strstr(response, "\r\n\r\n") + 4);
}

static const char *texts_in(char *response)
{
    const char *texts = "";
    for (char *line; (line = strsep(&response, "\n"));)
        if (strstr(line, "value=\""))
            texts = test_format("%s%s\n", texts, line);
    return texts;
}

TEST(traffic_changes_no_label)
{
    int port = free_port();
    struct link *link =
        link_open(server_start(test_format("--metrics-port %d --maxkeys 20", port)));
    const char *before = texts_in(http_get(port, "/metrics"));
    CHECK_CONTAINS(before, "lazycache_advisor_recommendation_info{value=\"too little data\"} 1");
    char *advice = test_format("%s", info_field(link, "advisor_recommendation"));
    CHECK_CONTAINS(advice, "too little data; ");

    fill_keys(link, "k:", 0, 100, 1000, "");
    CHECK_INT(count_existing(link, "k:", 0, 100), 20);
    EXPECT(link, "GET none", "(nil)");
    WAIT_UNTIL(strcmp(info_field(link, "advisor_recommendation"), advice) != 0);
    CHECK_TEXT(texts_in(http_get(port, "/metrics")), before);
}

TEST(the_port_serves_nothing_else_and_pins_bind)
{
    int port = free_port();
    struct link *link = link_open(server_start(test_format("--metrics-port %d", port)));
    CHECK_CONTAINS(http_get(port, "/"), " 404 ");
    int client = raw_connect(port);
    raw_send_text(client, "SET a 1\r\n\r\n");
    CHECK_CONTAINS(raw_receive(client, 20), " 400 ");
    EXPECT_ERROR(link, "CONFIG SET bind 127.0.0.2", "needs a restart");
    CHECK_CONTAINS(http_get(port, "/metrics"), " 200 ");
}

TEST(health_is_ready_once_loading_has_ended)
{
    struct server *server = server_start("--rdbcompression no");
    struct link *link = link_open(server);
    CHECK_INT(ask_each(link, "SETRANGE k:", 0, 100, "270000 x", "270001"), 100);
    EXPECT(link, "SAVE", "OK");
    server_stop(server);

    int port = free_port();
    link = link_open(server_start_until(
        test_format("--metrics-port %d --key-load-delay 100000", port), "Loading dump.rdb"));
    CHECK_CONTAINS(http_get(port, "/health"), " 503 Service Unavailable\r\n");
    check_format(strstr(http_get(port, "/metrics"), "\r\n\r\n") + 4);
    EXPECT(link, "CONFIG SET key-load-delay 0", "OK");
    WAIT_UNTIL(strstr(http_get(port, "/health"), " 200 OK\r\n"));
    EXPECT(link, "DBSIZE", "100");
}

#define SCRAPE "GET /metrics HTTP/1.1\r\nHost: a\r\n\r\n"

static void a_flood_is_cut_off(const char *head, const char *filler)
{
    int port = free_port();
    server_start(test_format("--metrics-port %d", port));
    int client = raw_connect(port);
    const char *block = repeated(filler, 1000);
    raw_send_text(client, head);
    for (size_t sent = 0; send(client, block, strlen(block), MSG_NOSIGNAL) > 0;)
        CHECK((sent += strlen(block)) < 32 << 20);
    CHECK_CONTAINS(http_get(port, "/metrics"), " 200 ");
}
TEST_CASE(a_client_that_pipelines_and_never_reads_is_closed, a_flood_is_cut_off, "", SCRAPE)
TEST_CASE(an_endless_header_is_cut_off, a_flood_is_cut_off, "GET /metrics HTTP/1.1\r\nA: ", "aaaa")
TEST_CASE(an_endless_chunk_size_is_cut_off, a_flood_is_cut_off,
          "GET /metrics HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n", "0000")

TEST(a_short_pipeline_is_answered)
{
    int port = free_port(), answers = 0;
    server_start(test_format("--metrics-port %d", port));
    int client = raw_connect(port);
    raw_send_text(client, test_format("%sGET /metrics HTTP/1.0\r\n\r\n", repeated(SCRAPE, 20)));
    for (char *rest = raw_receive(client, 4 << 20); (rest = strstr(rest, " 200 OK")); rest++)
        answers++;
    CHECK_INT(answers, 21);
}

TEST(lingering_clients_make_way_for_a_scrape)
{
    enum {
        CLIENTS = 200,
        KEPT = 64
    };
    int port = free_port();
    server_start(test_format("--metrics-port %d", port));
    struct pollfd clients[CLIENTS];
    for (int i = 0; i < CLIENTS; i++)
        clients[i] = (struct pollfd){raw_connect(port), POLLIN, 0};
    CHECK_CONTAINS(http_get(port, "/metrics"), " 200 ");
    CHECK_BETWEEN(poll(clients, CLIENTS, 0), CLIENTS - KEPT, CLIENTS);
}
