#include <openssl/ssl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tests/support/server.h"

#define AS_CLIENT "--cert client.crt --key client.key"

static int tls_port;

/* Runs in the case's folder. */
static char *output_of(const char *command)
{
    char *output;
    test_shell(test_format("cd %s && %s", test_scratch_path(""), command), &output);
    return output;
}

static void make_certificate(const char *name, const char *options)
{
    CHECK_CONTAINS(output_of(test_format("openssl req -x509 -newkey ec -pkeyopt "
                                         "ec_paramgen_curve:P-256 -subj /CN=%s -keyout %s.key -out "
                                         "%s.crt %s && echo made",
                                         name, name, name, options)),
                   "made");
}

static const char *tls_flags(const char *more)
{
    static const char signed_by_ca[] = "-noenc -CA ca.crt -CAkey ca.key";
    if (!tls_port) {
        make_certificate("ca", "-noenc");
        make_certificate("server", signed_by_ca);
        make_certificate("client", signed_by_ca);
    }
    tls_port = free_port();
    return test_format("--tls-port %d --tls-cert-file server.crt --tls-key-file server.key "
                       "--tls-ca-cert-file ca.crt %s",
                       tls_port, more);
}

static char *cli(const char *arguments)
{
    return output_of(test_format("redis-cli -p %d --tls --cacert ca.crt %s", tls_port, arguments));
}

static bool answers(const char *options)
{
    return strstr(cli(test_format("%s PING", options)), "PONG");
}

static char *handshake(const char *options)
{
    return output_of(test_format("echo QUIT | openssl s_client -connect 127.0.0.1:%d -ign_eof "
                                 "-nameopt RFC2253 -cert client.crt -key client.key %s",
                                 tls_port, options));
}

TEST(client_certificates_are_required_optional_or_unchecked)
{
    struct link *link = link_open(server_start(tls_flags("")));
    const char *as_stranger = "--cert stranger.crt --key stranger.key";
    make_certificate("stranger", "-noenc");
    CHECK(answers(AS_CLIENT) && !answers("") && !answers(as_stranger));
    EXPECT(link, "CONFIG SET tls-auth-clients optional", "OK");
    CHECK(answers(AS_CLIENT) && answers("") && !answers(as_stranger));
    EXPECT(link, "CONFIG SET tls-auth-clients no", "OK");
    CHECK(answers("") && answers(as_stranger));

    output_of("mkdir trusted && cp stranger.crt trusted && openssl rehash trusted");
    EXPECT(link, "CONFIG SET tls-auth-clients yes tls-ca-cert-file '' tls-ca-cert-dir trusted",
           "OK");
    CHECK(answers(as_stranger) && !answers(AS_CLIENT));
}

TEST(a_cluster_client_is_given_the_port_of_its_own_kind)
{
    struct server *server = server_start(tls_flags("--cluster-emulation yes"));
    struct link *link = link_open(server);
    CHECK_CONTAINS(cli(AS_CLIENT " CLUSTER NODES"), test_format(":%d@", tls_port));
    CHECK_CONTAINS(ask(link, "CLUSTER NODES"), test_format(":%d@", server->port));
    EXPECT(link, "CONFIG SET cluster-announce-tls-port 7443", "OK");
    CHECK_CONTAINS(cli(AS_CLIENT " CLUSTER SLOTS"), "\n127.0.0.1\n7443\n");
    CHECK_CONTAINS(ask(link, "CLUSTER SHARDS"),
                   test_format("port, %d, tls-port, 7443", server->port));
}

TEST(migrate_checks_its_target_and_shows_a_certificate)
{
    struct link *target = link_open(server_start_redis(tls_flags("")));
    const char *migrate = test_format("MIGRATE 127.0.0.1 %d big 0 20000", tls_port);
    make_certificate("stranger", "-noenc");
    struct server *source = server_start("--tls-cluster yes --tls-ca-cert-file stranger.crt "
                                         "--tls-cert-file server.crt --tls-key-file server.key "
                                         "--rdbcompression no");
    struct link *link = link_open(source);
    EXPECT(link, "SETRANGE big 4999999 x", "5000000");
    EXPECT_ERROR(link, migrate, "IOERR");
    CHECK_CONTAINS(test_read_file(source->log_path), "certificate verify failed");

    EXPECT(link,
           "CONFIG SET tls-ca-cert-file ca.crt tls-client-cert-file stranger.crt "
           "tls-client-key-file stranger.key",
           "OK");
    EXPECT_ERROR(link, migrate, "IOERR");
    EXPECT(link, "CONFIG SET tls-client-cert-file ''", "OK");
    EXPECT(link, migrate, "OK");
    EXPECT(target, "STRLEN big", "5000000");
}

TEST(large_values_and_many_pipelines_pass)
{
    struct link *link = link_open(server_start(tls_flags("")));
    output_of("head -c 5000000 /dev/urandom >value");
    CHECK_TEXT(cli(AS_CLIENT " -x SET big <value"), "OK\n");
    CHECK_TEXT(cli(AS_CLIENT " GET big | head -c 5000000 | cmp - value && echo same"), "same\n");
    output_of(test_format("redis-benchmark -p %d --tls --cacert ca.crt " AS_CLIENT
                          " -c 20 -P 50 -n 20000 INCR n",
                          tls_port));
    CHECK_BETWEEN(ask_integer(link, "GET n"), 20000, 21000);
}

static void receive_exactly(SSL *session, const char *expected)
{
    char *text = test_format("%s", expected);
    for (int have = 0, count, length = (int)strlen(text); have < length; have += count)
        CHECK((count = SSL_read(session, text + have, length - have)) > 0);
    CHECK_TEXT(text, expected);
}

TEST(an_open_connection_outlives_a_reload_and_ends_with_a_notice)
{
    struct link *link = link_open(server_start(tls_flags("--tls-auth-clients no")));
    SSL_CTX *context = SSL_CTX_new(TLS_client_method());
    SSL *session = SSL_new(context);
    CHECK(SSL_set_fd(session, raw_connect(tls_port)) && SSL_connect(session) == 1);
    CHECK(SSL_write(session, "SUBSCRIBE c\r\n", 13) == 13);
    receive_exactly(session, "*3\r\n$9\r\nsubscribe\r\n$1\r\nc\r\n:1\r\n");

    make_certificate("renewed", "-passout pass:phrase");
    output_of("mv renewed.crt server.crt");
    EXPECT_ERROR(link, "CONFIG SET tls-cert-file server.crt", "cannot use tls-key-file");
    EXPECT_ERROR(link, "CONFIG SET tls-key-file renewed.key", "cannot use tls-key-file");
    CHECK_CONTAINS(handshake(""), "subject=CN=server");
    EXPECT(link, "CONFIG SET tls-key-file renewed.key tls-key-file-pass phrase", "OK");
    CHECK_CONTAINS(handshake(""), "subject=CN=renewed");

    EXPECT(link, "PUBLISH c m", "1");
    receive_exactly(session, "*3\r\n$7\r\nmessage\r\n$1\r\nc\r\n$1\r\nm\r\n");
    CHECK(SSL_write(session, "QUIT\r\n", 6) == 6);
    receive_exactly(session, "+OK\r\n");
    CHECK_INT(SSL_get_error(session, SSL_read(session, &(char){0}, 1)), SSL_ERROR_ZERO_RETURN);
    SSL_free(session);
    SSL_CTX_free(context);
}

TEST(versions_ciphers_and_resumption_follow_the_directives)
{
    struct link *link = link_open(server_start(tls_flags("--tls-protocols TLSv1.3")));
    CHECK_CONTAINS(handshake("-tls1_2"), "alert protocol version");
    CHECK_CONTAINS(handshake("-sess_out session"), "+OK");
    CHECK_CONTAINS(handshake("-sess_in session"), "Reused");

    EXPECT(link,
           "CONFIG SET tls-protocols '' tls-session-caching no tls-ciphersuites "
           "TLS_AES_128_GCM_SHA256 tls-prefer-server-ciphers yes tls-ciphers "
           "ECDHE-ECDSA-CHACHA20-POLY1305:ECDHE-ECDSA-AES256-GCM-SHA384",
           "OK");
    CHECK_CONTAINS(handshake("-tls1_2"), "Cipher is ECDHE-ECDSA-CHACHA20-POLY1305");
    CHECK_CONTAINS(handshake("-sess_out another"), "Cipher is TLS_AES_128_GCM_SHA256");
    CHECK(access(test_scratch_path("another"), F_OK) != 0);
}

TEST(plain_text_on_the_tls_port_runs_nothing)
{
    struct link *link = link_open(server_start(tls_flags("--tls-auth-clients no")));
    int plain = raw_connect(tls_port), silent = raw_connect(tls_port);
    raw_send_text(plain, "SET a 1\r\n");
    CHECK(!strstr(raw_receive(plain, 100), "OK"));
    raw_send_text(silent, "\x16\x03");
    close(silent);
    WAIT_UNTIL(info_integer(link, "connected_clients") == 1);
    EXPECT(link, "GET a", "(nil)");
}

TEST(the_port_is_opened_at_run_time)
{
    struct link *link = link_open(server_start(tls_flags("--tls-port 0")));
    CHECK(!answers(AS_CLIENT));
    CHECK_TEXT(ask(link, "CONFIG SET tls-port %d port 0", tls_port), "OK");
    CHECK_INT(info_integer(link, "tcp_port"), tls_port);
    CHECK(answers(AS_CLIENT));
}

static void check_refused(const char *flags, const char *message)
{
    CHECK_CONTAINS(output_of(test_format("%s --check-config %s",
                                         test_program_path("lazycache-server"), tls_flags(flags))),
                   message);
}

TEST(a_bad_directive_stops_the_start)
{
    check_refused("", "is valid");
    check_refused("--tls-cert-file ''", "tls-cert-file \"\": TLS needs one");
    check_refused("--tls-cert-file none", "tls-cert-file \"none\": No such file");
    check_refused("--tls-key-file client.key", "key values mismatch");
    check_refused("--tls-ca-cert-file ''", "tls-auth-clients needs tls-ca-cert-file");
    check_refused("--tls-ca-cert-dir none", "tls-ca-cert-dir \"none\": No such file");
    check_refused("--tls-protocols SSLv3", "the versions are");
    check_refused("--tls-ciphers none", "cannot use tls-ciphers");
    check_refused("--tls-ciphersuites none", "cannot use tls-ciphersuites");
    check_refused("--tls-dh-params-file ca.crt", "cannot use tls-dh-params-file");
}

TEST(a_certificate_may_name_its_user)
{
    struct link *link = link_open(server_start(tls_flags("--tls-auth-clients optional")));
    EXPECT(link, "ACL SETUSER client on >password +acl", "OK");
    CHECK_TEXT(cli(AS_CLIENT " ACL WHOAMI"), "default\n");
    EXPECT(link, "CONFIG SET tls-auth-clients-user cn requirepass other", "OK");
    CHECK_TEXT(cli(AS_CLIENT " ACL WHOAMI"), "client\n");
    CHECK_CONTAINS(cli(AS_CLIENT " GET k"), "NOPERM");
    CHECK_CONTAINS(cli("ACL WHOAMI"), "NOAUTH");
    CHECK_CONTAINS(cli("--cert server.crt --key server.key ACL WHOAMI"), "NOAUTH");

    make_certificate("client", "-noenc"); /* signed by nobody */
    CHECK(!strstr(cli(AS_CLIENT " ACL WHOAMI"), "client\n"));
    make_certificate("client", "-noenc -CA ca.crt -CAkey ca.key");
    EXPECT(link, "ACL SETUSER client off", "OK");
    CHECK_CONTAINS(cli(AS_CLIENT " ACL WHOAMI"), "NOAUTH");
}
