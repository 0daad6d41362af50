#include "tests/support/server.h"

#define NO_COMMAND "no permissions to run"
#define NO_KEY "no permissions to access one of the keys"
#define HASH_OF_P "148de9c5a7a44d19e56cd9ae1a554bf67847afb0c58f6e12fa29ac7ddfca9940"

static struct link *log_in_with(struct server *server, struct link *admin, const char *rules)
{
    CHECK_TEXT(ask(admin, "ACL SETUSER u reset on >p %s", rules), "OK");
    struct link *link = link_open(server);
    EXPECT(link, "AUTH u p", "OK");
    return link;
}

/* Both servers get each command, and must answer alike. */
static void compare(const char *const *commands)
{
    struct link *ours = link_open(server_start("")), *redis = link_open(server_start_redis(""));
    for (; *commands; commands++)
        CHECK_TEXT(test_format("%s: %s", *commands, ask(ours, "%s", *commands)),
                   test_format("%s: %s", *commands, ask(redis, "%s", *commands)));
}

#define AS_IN_REDIS(name, ...) TEST_CASE(name, compare, (const char *const[]){__VA_ARGS__, NULL})

AS_IN_REDIS(rules_are_shown, "ACL LIST", "ACL SETUSER a", "ACL GETUSER a", "ACL GETUSER b",
            "ACL SETUSER a on >p >q <q ~x* %R~y %w~y %R~z %W~w &c* +get (+set ~q &* )",
            "ACL GETUSER a",
            "ACL SETUSER b reset nopass allkeys +@all -@hash '(%R~* +select|0)' ()", "ACL LIST",
            "ACL SETUSER b clearselectors resetkeys skip-sanitize-payload ''", "ACL GETUSER b",
            "ACL USERS", "ACL DELUSER a c", "ACL DELUSER b default", "ACL USERS", "ACL WHOAMI",
            "ACL CAT", "CONFIG SET acl-pubsub-default allchannels requirepass p", "ACL SETUSER c",
            "ACL LIST")

AS_IN_REDIS(bad_rules_change_nothing, "ACL SETUSER a allkeys ~x", "ACL SETUSER a allchannels &x",
            "ACL SETUSER a +nope", "ACL SETUSER a -@nope", "ACL SETUSER a #abc", "ACL SETUSER a <p",
            "ACL SETUSER a '~a b'", "ACL SETUSER 'a b'", "ACL SETUSER a (+get",
            "ACL SETUSER a (on)", "ACL SETUSER a +config|nope", "ACL SETUSER a +config|get|x",
            "ACL SETUSER a -cluster|nope", "ACL SETUSER a +module|nope", "ACL SETUSER a -select|0",
            "ACL SETUSER a +select|", "ACL SETUSER a %X~a", "ACL SETUSER a %~a", "ACL SETUSER a +",
            "ACL SETUSER default off what", "ACL LIST", "ACL CAT nope", "ACL CAT a b",
            "ACL GENPASS 0", "ACL GENPASS 4097", "ACL GENPASS x", "ACL LOG x", "ACL LOG 1 2",
            "ACL LOG -1", "ACL DRYRUN a GET k", "ACL DRYRUN default nope", "ACL DRYRUN default GET",
            "ACL DRYRUN default CONFIG nope", "CLIENT KILL USER a")

AS_IN_REDIS(commands_are_checked,
            "ACL SETUSER a on nopass ~* +@string -append +config -config|set +select|1 +acl",
            "AUTH a any", "GET k", "APPEND k v", "DEL k", "CONFIG GET hz", "CONFIG SET hz 1",
            "SELECT 1", "SELECT 2", "ACL SETUSER a -@fast", "SELECT 1", "GET k", "AUTH a any",
            "ACL DRYRUN a DEL k", "ACL SETUSER a +@all -@dangerous", "KEYS *", "DEL k",
            "CLIENT LIST", "CLIENT GETNAME", "RESET", "ACL WHOAMI")

AS_IN_REDIS(keys_are_checked, "ACL SETUSER a on nopass +@all %R~r* %W~w* ~b*", "AUTH a any",
            "GET r", "GET w", "SET r 1", "SET w 1", "SET w 1 GET", "SET b 1 GET", "EXISTS r w",
            "EXISTS x", "INCR w", "MGET r b x", "MSET w x b x", "MSET w 1 r 1", "COPY r w",
            "COPY w b", "RENAME r w", "DEL w", "WATCH x", "ACL DRYRUN a MGET r x y")

AS_IN_REDIS(one_selector_must_allow_it_all,
            "ACL SETUSER a on nopass +acl (+mget ~a*) (+mget +set ~b*)", "AUTH a any", "MGET a",
            "MGET b", "MGET a b", "SET a 1", "SET b 1", "DEL b", "ACL DRYRUN a MGET b a")

AS_IN_REDIS(exec_checks_again, "ACL SETUSER a on nopass +@all ~k*", "AUTH a any", "MULTI", "GET x",
            "EXEC", "MULTI", "SET k 1", "ACL SETUSER a -get resetkeys ~k2", "GET k2", "SET k 2",
            "SET k2 2", "EXEC", "MULTI", "ACL SETUSER a -exec", "EXEC", "MULTI", "EXEC")

AS_IN_REDIS(logging_in, "AUTH p", "ACL SETUSER a >p >q +@all", "AUTH a p", "ACL SETUSER a on",
            "AUTH a P", "AUTH a pp", "AUTH a ''", "AUTH b p", "AUTH a q", "HELLO 2 AUTH a x",
            "ACL WHOAMI", "CONFIG SET requirepass r", "RESET", "PING", "AUTH p", "AUTH r",
            "ACL SETUSER default nopass off", "PING", "RESET", "PING", "AUTH default r")

AS_IN_REDIS(channels_are_checked, "ACL SETUSER a on nopass +@all &news.* (+publish &b)",
            "AUTH a any", "PUBLISH news.1 m", "PUBLISH b m", "PUBLISH c news.1", "SPUBLISH b m",
            "SUBSCRIBE news.1 c", "SSUBSCRIBE c", "PSUBSCRIBE news.1*",
            "ACL DRYRUN a SUBSCRIBE news.1 c", "UNSUBSCRIBE c", "PSUBSCRIBE news.*")

AS_IN_REDIS(scripts_are_checked, "ACL SETUSER a on nopass +@all -del ~k &c", "AUTH a any",
            "EVAL 'return 1' 1 x", "EVAL \"return redis.call('INCR', 'k')\" 0",
            "EVAL \"return redis.call('INCR', 'x')\" 0",
            "EVAL \"return redis.pcall('DEL', 'k')\" 0",
            "EVAL \"return redis.call('PUBLISH', 'x', 'm')\" 0",
            "EVAL \"return redis.acl_check_cmd('GET', 'k')\" 0",
            "EVAL \"return redis.acl_check_cmd('GET', 'x')\" 0")

AS_IN_REDIS(options_decide_the_keys_and_rights, "ACL SETUSER a on nopass +@all %R~r ~k",
            "AUTH a any", "BITFIELD r GET u8 0", "BITFIELD r GET u8 0 SET u8 0 1", "SORT r STORE k",
            "SORT r STORE k STORE r", "SORT r BY w*", "SORT r GET w*", "SORT r BY nosort",
            "GEORADIUS r 0 0 1 m STORE k", "GEORADIUS r 0 0 1 m STORE r", "XREAD STREAMS r k 0 0",
            "XREAD STREAMS r x 0 0", "ZUNIONSTORE k 2 r x")

TEST(a_second_destination_is_checked_too)
{
    struct server *server = server_start("");
    EXPECT_ERROR(log_in_with(server, link_open(server), "+@all ~k"),
                 "GEORADIUS k 0 0 1 m STORE k STORE x", NO_KEY);
}

TEST(a_consumer_named_like_a_keyword_hides_no_key)
{
    struct server *server = server_start("");
    EXPECT_ERROR(log_in_with(server, link_open(server), "+@all ~STREAMS"),
                 "XREADGROUP NOACK GROUP g STREAMS STREAMS secret >", NO_KEY);
}

TEST(a_rule_may_name_any_command_of_redis)
{
    struct link *ours = link_open(server_start("")), *redis = link_open(server_start_redis(""));
    char *names = test_format("%s", ask(redis, "COMMAND LIST"));
    const char *unknown = "";
    CHECK_CONTAINS(names, "cluster|info");
    for (char *name; (name = strsep(&names, "[, ]"));)
        if (*name && ask_for_error(ours, test_format("ACL SETUSER u -%s", name)))
            unknown = test_format("%s %s", unknown, name);
    CHECK_TEXT(unknown, "");
}

TEST(a_subscriber_that_loses_a_channel_is_closed)
{
    struct server *server = server_start("");
    struct link *admin = link_open(server), *stays = log_in_with(server, admin, "+@all &a &b*");
    int goes = raw_connect(server->port);
    EXPECT(stays, "SUBSCRIBE a", "[subscribe, a, 1]");
    RAW_EXPECT(goes, "AUTH u p\r\nPSUBSCRIBE b*\r\n",
               "+OK\r\n*3\r\n$10\r\npsubscribe\r\n$2\r\nb*\r\n:1\r\n");
    EXPECT(admin, "ACL SETUSER u resetchannels &a &b", "OK");
    EXPECT(admin, "PUBLISH b secret", "0");
    CHECK_TEXT(raw_receive(goes, 1), "");
    EXPECT(admin, "PUBLISH a m", "1");
    CHECK_TEXT(link_receive(stays), "[message, a, m]");
}

TEST(passwords_stay_out_of_slowlog_and_monitor)
{
    struct server *server = server_start("--slowlog-log-slower-than 0 --rename-command auth login");
    struct link *link = link_open(server), *monitor = link_open(server);
    EXPECT(monitor, "MONITOR", "OK");
    EXPECT(link, "ACL SETUSER u on >secret +@all", "OK");
    EXPECT(link, "CONFIG SET requirepass secret tls-client-key-file-pass secret", "OK");
    EXPECT(link, "LOGIN u secret", "OK");
    CHECK(!ask_for_error(link, "HELLO 2 AUTH u secret"));
    EXPECT(link, "ECHO last", "last");
    const char *seen;
    do
        CHECK(!strstr(seen = link_receive(monitor), "secret"));
    while (!strstr(seen, "last"));
    CHECK_CONTAINS(seen = ask(link, "SLOWLOG GET"), "[LOGIN, (redacted), (redacted)]");
    CHECK(!strstr(seen, "secret"));
}

TEST(generated_passwords_differ)
{
    struct link *link = link_open(server_start(""));
    char *first = test_format("%s", ask(link, "ACL GENPASS"));
    CHECK_INT(strspn(first, "0123456789abcdef"), 64);
    CHECK(strcmp(first, ask(link, "ACL GENPASS")) != 0);
    CHECK_INT(strlen(ask(link, "ACL GENPASS 5")), 2);
}

TEST(the_log_counts_repeats_and_keeps_no_password)
{
    struct server *server = server_start("--acllog-max-len 2 --loglevel debug");
    struct link *admin = link_open(server), *user = log_in_with(server, admin, "+get ~a");
    EXPECT_ERROR(user, "PING", NO_COMMAND);
    EXPECT_ERROR(user, "GET b", NO_KEY);
    EXPECT_ERROR(user, "AUTH u guess", "WRONGPASS");
    EXPECT_ERROR(user, "GET b", NO_KEY);
    const char *log = ask(admin, "ACL LOG");
    CHECK_CONTAINS(log, "[[count, 2, reason, key, context, toplevel, object, b, username, u, age");
    CHECK_CONTAINS(log, "[count, 1, reason, auth, context, toplevel, object, AUTH, username, u,");
    CHECK_CONTAINS(log, " cmd=get user=u ");
    CHECK(!strstr(log, "ping") && !strstr(log, "guess"));
    CHECK(!strstr(test_read_file(server->log_path), "guess"));
    CHECK_INT(info_integer(admin, "acl_access_denied_key"), 2);
    EXPECT(admin, "ACL LOG RESET", "OK");
    EXPECT(admin, "ACL LOG", "[]");
}

TEST(deleting_a_user_closes_its_clients)
{
    struct server *server = server_start("");
    struct link *admin = link_open(server);
    EXPECT(admin, "ACL SETUSER u on >p +@all", "OK");
    int killed = raw_connect(server->port), other = raw_connect(server->port),
        deleter = raw_connect(server->port);
    RAW_EXPECT(killed, "AUTH u p\r\n", "+OK\r\n");
    EXPECT(admin, "CLIENT KILL USER u", "1");
    RAW_EXPECT(other, "AUTH u p\r\n", "+OK\r\n");
    raw_send_text(deleter, "AUTH u p\r\nACL DELUSER u\r\nPING\r\n");
    CHECK_TEXT(raw_receive(deleter, 100), "+OK\r\n:1\r\n");
    CHECK_TEXT(raw_receive(other, 1), "");
    CHECK_TEXT(raw_receive(killed, 1), "");
    EXPECT(admin, "PING", "PONG");
}

/* Each version of the rules allows one of the keys, through a different selector. */
TEST(rules_change_whole_while_another_thread_checks_them)
{
    enum {
        ROUNDS = 3000
    };
    struct server *server = server_start("");
    struct link *admin = link_open(server), *user = log_in_with(server, admin, "+mget ~a ~c");
    for (int i = 0; i < ROUNDS; i++) {
        link_send(admin, "ACL SETUSER u reset on %s", i % 2 ? "+mget ~a ~c" : "(+mget ~b ~c)");
        link_send(user, "MGET a b");
        link_send(user, "MGET c");
    }
    for (int i = 0; i < ROUNDS; i++) {
        CHECK_TEXT(link_receive(admin), "OK");
        CHECK_CONTAINS(link_receive(user), NO_KEY);
        CHECK_TEXT(link_receive(user), "[(nil)]");
    }
}

static const char *users_of(struct server *server, const char *login)
{
    struct link *link = link_open(server);
    CHECK_TEXT(ask(link, "AUTH %s", login), "OK");
    return ask(link, "ACL LIST");
}

TEST(rewrite_keeps_users)
{
    const char *original = "# first\nuser old on >p\n# second\nuser u on >p +@all\n";
    char *path = test_write_file("main.conf", original);
    struct link *link = link_open(server_start_with_file(path));
    EXPECT(link, "CONFIG REWRITE", "OK");
    CHECK_CONTAINS(test_read_file(path), original);

    EXPECT(link, "ACL DELUSER old", "1");
    EXPECT(link, "ACL SETUSER u \"~\\\"\\xff\" (+get %R~a)", "OK");
    EXPECT(link, "CONFIG SET requirepass secret", "OK");
    EXPECT(link, "CONFIG REWRITE", "OK");
    CHECK_CONTAINS(test_read_file(path), "# first\n# second\nuser default on ");
    CHECK_TEXT(users_of(server_start_with_file(path), "secret"), ask(link, "ACL LIST"));
}

TEST(rewrite_will_not_let_an_included_file_undo_a_change)
{
    test_write_file("users.conf", "user u on >p\n");
    char *path =
        test_write_file("main.conf", test_format("include %s\n", test_scratch_path("users.conf")));
    struct link *link = link_open(server_start_with_file(path));
    EXPECT(link, "CONFIG REWRITE", "OK");
    EXPECT(link, "ACL DELUSER u", "1");
    EXPECT_ERROR(link, "CONFIG REWRITE", "an included file defines users");
}

TEST(aclfile_passes_between_the_servers)
{
    char *path = test_write_file("users.acl", "user u on >p +@all ~* (+get %R~a)\r\n");
    struct link *redis = link_open(server_start_redis("--aclfile users.acl"));
    EXPECT(redis, "ACL SETUSER app on nopass +@all -@dangerous ~*", "OK");
    EXPECT(redis, "ACL SAVE", "OK");

    struct link *link = link_open(server_start("--aclfile users.acl"));
    EXPECT(link, "ACL DRYRUN app GET a", "OK");
    CHECK_CONTAINS(ask(link, "ACL DRYRUN app FLUSHALL"), NO_COMMAND);
    EXPECT(link, "ACL DELUSER app", "1");
    EXPECT(link, "ACL SAVE", "OK");
    CHECK_CONTAINS(test_read_file(path), "user u on #" HASH_OF_P " ~*");
    EXPECT(redis, "ACL LOAD", "OK");
    EXPECT(redis, "ACL USERS", "[default, u]");
}

TEST(load_takes_the_whole_file_or_nothing)
{
    test_write_file("users.acl", "user u on >p +@all\nuser default on nopass +@all\n");
    struct server *server = server_start("--aclfile users.acl --requirepass secret");
    struct link *link = link_open(server);
    EXPECT_ERROR(link, "PING", "NOAUTH");
    EXPECT(link, "AUTH secret", "OK");
    int user = raw_connect(server->port);
    RAW_EXPECT(user, "AUTH u p\r\n", "+OK\r\n");

    test_write_file("users.acl", "user v on\n\nuser w +nope\n");
    EXPECT_ERROR(link, "ACL LOAD", "users.acl, line 3: user 'w', rule '+nope': Unknown command");
    EXPECT(link, "ACL USERS", "[default, u]");
    test_write_file("users.acl", "# staff\nuser v on\n");
    EXPECT(link, "ACL LOAD", "OK");
    EXPECT(link, "ACL USERS", "[default, v]");
    CHECK_TEXT(raw_receive(user, 1), "");
    EXPECT_ERROR(link_open(server), "PING", "NOAUTH");
}

static void check_refused(const char *lines, const char *message)
{
    char *output;
    CHECK_INT(test_shell(test_format("%s %s --check-config", test_program_path("lazycache-server"),
                                     test_write_file("bad.conf", lines)),
                         &output),
              1);
    CHECK_CONTAINS(output, message);
    CHECK(!strstr(output, "secret"));
}

TEST(a_bad_access_directive_stops_the_start)
{
    check_refused("user u on secret", "line 1: user 'u', rule 2: Syntax error");
    check_refused("user u (+get", "Unmatched parenthesis");
    check_refused("user u\nuser u", "line 2: Duplicate user 'u'");
    check_refused("aclfile /dev/null\nuser u", "line 2: users belong in the aclfile");
    check_refused("aclfile no-such.acl", "cannot read aclfile no-such.acl");
    check_refused("rename-command nope secret", "line 1: rename-command: there is no such command");
    check_refused("rename-command get set", "the new name is taken");
}

TEST(every_bad_line_of_an_aclfile_is_reported)
{
    test_write_file("users.acl", "");
    struct server *server = server_start("--aclfile users.acl");
    CHECK_CONTAINS(test_read_file(server->log_path), "users.acl names no user");
    struct link *link = link_open(server);
    char *path = test_write_file("users.acl", "user\u00a0a on\n"
                                              "user b on\u00a0>secret\n"
                                              "user c +get\u202f>secret\n"
                                              "user d \u2013@dangerous\n"
                                              "user e on\n"
                                              "user f \">secret\"\n"
                                              "user g on # staff\n"
                                              "\x1b[1muser h\n"
                                              "user e\n");
    static const char *const errors[] = {
        "line 1 has a no-break space",
        "line 2: user 'b', rule 1 has a no-break space",
        "line 3: user 'c', rule 1 has a narrow no-break space",
        "line 4: user 'd', rule 1 has a long dash",
        "line 6: user 'f', rule 1: Syntax error; quotes have no meaning in an aclfile",
        "line 7: user 'g', rule 2: a comment must be on a line of its own",
        "line 8 has a terminal's colour code",
        "line 9: Duplicate user 'e'",
        NULL};
    for (const char *const *error = errors; *error; error++) {
        EXPECT_ERROR(link, "ACL LOAD", *error);
        check_refused(test_format("aclfile %s", path), *error);
    }
    EXPECT(link, "ACL USERS", "[default]");
}

TEST(an_aclfile_that_may_not_mean_what_it_shows_loads_with_a_warning)
{
    test_write_file("users.acl", "user a on >p\u00a0~*\n\ufeffuser jos\xe9\n# caf\xe9\n\x1a");
    struct server *server = server_start("--aclfile users.acl");
    EXPECT(link_open(server), "ACL USERS", "[a, default, jos\xe9]");
    char *log = test_read_file(server->log_path);
    CHECK_CONTAINS(log, "line 1 has a no-break space, which is now part of");
    CHECK_CONTAINS(log, "line 2 has text that is not UTF-8");
    CHECK(!strstr(log, "line 3"));
}

TEST(commands_are_renamed_and_removed)
{
    struct server *server = server_start("--rename-command FLUSHALL '' --rename-command slaveof '' "
                                         "--rename-command config Tune");
    struct link *link = link_open(server);
    EXPECT_ERROR(link, "FLUSHALL", "unknown command");
    EXPECT_ERROR(link, "''", "unknown command");
    EXPECT_ERROR(link, "CONFIG GET hz", "unknown command");
    EXPECT(link, "TUNE GET hz", "[hz, 10]");
    EXPECT_ERROR(log_in_with(server, link, "+@all -config"), "TUNE GET hz", NO_COMMAND);
}

TEST(http_requests_are_dropped)
{
    struct server *server = server_start("");
    int post = raw_connect(server->port), get = raw_connect(server->port);
    raw_send_text(post, "POST / HTTP/1.1\r\n\r\nSET a 1\r\n");
    raw_send_text(get, "GET / HTTP/1.1\r\nHost: localhost\r\n\r\nSET a 1\r\n");
    CHECK_TEXT(raw_receive(post, 100), "");
    CHECK_TEXT(raw_receive(get, 100), "");
    EXPECT(link_open(server), "GET a", "(nil)");
    CHECK_CONTAINS(test_read_file(server->log_path), "sent an HTTP request");
}
