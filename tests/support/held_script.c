#include "tests/support/held_script.h"

void script_hold(const struct server *server, struct link *link, const char *first,
                 const char *second)
{
    static int serial;
    const char *sign = test_format("script %d is held", ++serial);
    server_await_workers(server);
    link_send(link,
              "EVAL \"local function connections() "
              "  return redis.call('INFO', 'stats'):match('total_connections_received:%%d+') "
              "end "
              "local before = connections() "
              "%s "
              "redis.log(redis.LOG_WARNING, '%s') "
              "while connections() == before do for pause = 1, 2e5 do end end "
              "%s\" 0",
              first, sign, second);
    WAIT_UNTIL(strstr(test_read_file(server->log_path), sign));
}

void script_release(const struct server *server)
{
    link_close(link_open(server));
}
