#include "tests/support/caller.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/sockios.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    MAX_CALLERS = 256,
    PATIENCE_MILLISECONDS = 60 * 1000,
    WOULD_WAIT = -1
};

struct caller {
    int socket;
    SSL *session; /* NULL for a plain one */
};

static struct caller callers[MAX_CALLERS];
static size_t caller_count;
static SSL_CTX *tls_context;
static int port;

void caller_run(enum transport transport, void (*check)(void))
{
    CHECK(signal(SIGPIPE, SIG_IGN) != SIG_ERR);
    if (transport == TRANSPORT_TLS) {
        char *output;
        CHECK_INT(test_shell(test_format("cd %s && openssl req -x509 -newkey ec -pkeyopt "
                                         "ec_paramgen_curve:P-256 -noenc -subj /CN=caller -keyout "
                                         "caller.key -out caller.crt",
                                         test_scratch_path("")),
                             &output),
                  0);
        CHECK((tls_context = SSL_CTX_new(TLS_client_method())));
        SSL_CTX_set_mode(tls_context, SSL_MODE_ENABLE_PARTIAL_WRITE);
    }
    check();
}

struct server *caller_start_server(const char *flags)
{
    if (!tls_context) {
        struct server *server = server_start(test_format("--threads 4 %s", flags));
        port = server->port;
        return server;
    }
    port = free_port();
    return server_start(test_format("--threads 4 --tls-port %d --tls-cert-file caller.crt "
                                    "--tls-key-file caller.key --tls-auth-clients no %s",
                                    port, flags));
}

struct caller *caller_open(void)
{
    CHECK(caller_count < MAX_CALLERS);
    struct caller *caller = &callers[caller_count++];
    caller->socket = raw_connect(port);
    if (tls_context)
        CHECK((caller->session = SSL_new(tls_context)) &&
              SSL_set_fd(caller->session, caller->socket) && SSL_connect(caller->session) == 1);
    CHECK_INT(fcntl(caller->socket, F_SETFL, O_NONBLOCK), 0);
    return caller;
}

/* Each of these returns a count, or 0 at the end of the stream, or WOULD_WAIT. */

static ssize_t outcome(const struct caller *caller, ssize_t result)
{
    if (result > 0)
        return result;
    if (!caller->session)
        return result < 0 && errno == EAGAIN ? WOULD_WAIT : 0;
    int error = SSL_get_error(caller->session, (int)result);
    ERR_clear_error();
    return error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE ? WOULD_WAIT : 0;
}

static ssize_t put(struct caller *caller, const char *data, size_t length)
{
    return outcome(caller, caller->session ? SSL_write(caller->session, data, (int)length)
                                           : send(caller->socket, data, length, 0));
}

static ssize_t get(struct caller *caller, char *space, size_t size)
{
    return outcome(caller, caller->session ? SSL_read(caller->session, space, (int)size)
                                           : recv(caller->socket, space, size, 0));
}

static void await(const struct caller *caller, short events)
{
    if (poll(&(struct pollfd){caller->socket, events, 0}, 1, PATIENCE_MILLISECONDS) != 1)
        FAIL("the server %s nothing more", events & POLLIN ? "sends" : "takes");
}

bool caller_try_send(struct caller *caller, const char *text)
{
    for (const char *end = text + strlen(text); text < end;) {
        ssize_t count = put(caller, text, (size_t)(end - text));
        if (count == 0)
            return false;
        if (count == WOULD_WAIT)
            await(caller, POLLOUT);
        else
            text += count;
    }
    return true;
}

void caller_send(struct caller *caller, const char *text)
{
    CHECK(caller_try_send(caller, text));
}

char *caller_receive(struct caller *caller, size_t length)
{
    char *text = test_format("%*s", (int)length, "");
    size_t received = 0;
    for (ssize_t count;
         received < length && (count = get(caller, text + received, length - received));)
        if (count == WOULD_WAIT)
            await(caller, POLLIN);
        else
            received += (size_t)count;
    text[received] = '\0';
    return text;
}

void caller_stream(struct caller *caller, const char *text, size_t times, size_t length)
{
    static _Thread_local char ignored[64 * 1024];
    size_t size = strlen(text), sent = 0, total = size * times;
    while (sent < total || length > 0) {
        ssize_t taken =
            sent < total ? put(caller, text + sent % size, size - sent % size) : WOULD_WAIT;
        ssize_t given = get(caller, ignored, sizeof ignored);
        CHECK(taken != 0 && given != 0 && given <= (ssize_t)length);
        if (taken == WOULD_WAIT && given == WOULD_WAIT)
            await(caller, sent < total ? POLLIN | POLLOUT : POLLIN);
        sent += taken > 0 ? (size_t)taken : 0;
        length -= given > 0 ? (size_t)given : 0;
    }
}

void caller_expect(const char *file, int line, struct caller *caller, const char *request,
                   const char *reply)
{
    caller_send(caller, request);
    test_check_text(file, line, caller_receive(caller, strlen(reply)), reply, true);
}

static bool is_delivered(const struct caller *caller)
{
    int unsent;
    /* qemu-user knows only the second, which also waits for the peer to acknowledge. */
    CHECK(ioctl(caller->socket, SIOCOUTQNSD, &unsent) == 0 ||
          ioctl(caller->socket, SIOCOUTQ, &unsent) == 0);
    return unsent == 0;
}

void caller_end(struct caller *caller, enum caller_ending ending)
{
    /* A socket that is closed with replies unread discards what it has not sent. */
    WAIT_UNTIL(is_delivered(caller));
    if (caller->session && (ending == CALLER_CLOSE || ending == CALLER_HALF_CLOSE))
        CHECK(SSL_shutdown(caller->session) >= 0);
    if (ending == CALLER_RESET)
        CHECK_INT(setsockopt(caller->socket, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0},
                             sizeof(struct linger)),
                  0);
    if (ending == CALLER_GARBLE)
        raw_send_text(caller->socket, "*garble\r\n");
    CHECK_INT(
        ending == CALLER_HALF_CLOSE ? shutdown(caller->socket, SHUT_WR) : close(caller->socket), 0);
}

char *repeated(const char *text, size_t times)
{
    size_t length = strlen(text);
    char *all = test_format("%*s", (int)(length * times), "");
    for (size_t i = 0; i < times; i++)
        memcpy(all + i * length, text, length); /* NOLINT(bugprone-not-null-terminated-result) */
    return all;
}
