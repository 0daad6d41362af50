#include "tests/operations/machine.h"

#include <hiredis/hiredis.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/operations/page.h"

enum {
    BETWEEN_QUESTIONS_MICROSECONDS = 20 * 1000
};

struct machine machine_install(enum node_kind kind, const char *password)
{
    struct machine machine = {kind, .password = password, .server.port = free_port(),
                              .sentinel.port = free_port()};
    machine.address = test_format("127.0.0.1:%d", machine.server.port);
    machine.root = test_scratch_path(test_format("machine-%d", machine.server.port));
    CHECK_INT(mkdir(machine.root, 0700), 0);
    machine_run(&machine, test_format("mkdir -p etc/lazycache && printf '%%s\\n' 'bind 127.0.0.1' "
                                      "'save \"\"' 'repl-diskless-sync-delay 0' '%s' "
                                      ">etc/lazycache/lazycache.conf",
                                      kind == NODE_LAZYCACHE ? "threads 4" : ""));
    return machine;
}

void machine_start(const struct machine *machine, const char *lines)
{
    machine_run(machine, test_format("echo '%s' >>etc/lazycache/lazycache.conf && "
                                     "systemctl enable --now lazycache",
                                     lines));
}

void machine_crash(const struct machine *machine)
{
    machine_run(machine, "kill -KILL $(cat server.pid) && rm server.pid && await_stop");
}

int machine_paste(const struct machine *machine, const char *commands, char **output)
{
    const char *login =
        machine->password ? test_format("export REDISCLI_AUTH=%s", machine->password) : "";
    return paste_into(machine->root, machine->server.port,
                      test_format("program=%s-server sentinel_port=%d\n%s\n%s",
                                  machine->kind == NODE_REDIS ? "redis" : "lazycache",
                                  machine->sentinel.port, login, commands),
                      output);
}

void machine_run(const struct machine *machine, const char *commands)
{
    char *output;
    if (machine_paste(machine, commands, &output) != 0)
        FAIL("%s\n%s", commands, output);
}

char *cut_over_step(const struct machine *old, const struct machine *new, const char *words)
{
    return test_format("old=%s new=%s\n%s%s", old->address, new->address,
                       commands_in("docs/operations.md", "Define the steps"),
                       commands_in("docs/operations.md", words));
}

static struct link *log_in(const struct server *server, const char *password)
{
    struct link *link = link_open(server);
    if (password)
        CHECK_TEXT(ask(link, "AUTH %s", password), "OK");
    return link;
}

struct node machine_node(struct machine *machine)
{
    return (struct node){&machine->server, log_in(&machine->server, machine->password)};
}

struct link *machine_sentinel(const struct machine *machine)
{
    return log_in(&machine->sentinel, machine->password);
}

redisContext *machine_connect(const struct machine *machine)
{
    redisContext *connection = redisConnect("127.0.0.1", machine->server.port);
    CHECK(connection);
    if (machine->password)
        freeReplyObject(redisCommand(connection, "AUTH %s", machine->password));
    return connection;
}

bool machine_shows(const struct machine *machine, const char *text)
{
    usleep(BETWEEN_QUESTIONS_MICROSECONDS);
    redisContext *connection = machine_connect(machine);
    redisReply *info = redisCommand(connection, "INFO replication");
    bool has_text = info && strstr(info->str, text);
    freeReplyObject(info);
    redisFree(connection);
    return has_text;
}

void machine_await_following(const struct machine *replica, const struct machine *primary)
{
    const char *link_is_up =
        test_format("master_port:%d\r\nmaster_link_status:up", primary->server.port);
    WAIT_UNTIL(machine_shows(replica, link_is_up));
}
