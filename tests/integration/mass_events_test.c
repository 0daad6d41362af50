/* Expiry and eviction go at the pace of those who hear of them, but do not wait for the deaf. */
#include <sys/socket.h>
#include <time.h>

#include "tests/support/fill.h"

/* Their events come to 20 MB, which is well over the output limit and the kernel's buffers. */
enum {
    KEYS = 20000,
    NAME_BYTES = 1000
};

static struct link *control;

static int subscribe_and_fill(const char *options)
{
    struct server *server =
        server_start("--threads 4 --notify-keyspace-events Exe --enable-debug-command yes "
                     "--client-output-buffer-limit 'pubsub 4mb 0 0'");
    control = link_open(server);
    int socket = raw_connect(server->port);
    RAW_EXPECT(socket, "PSUBSCRIBE *\r\n", "*3\r\n$10\r\npsubscribe\r\n$1\r\n*\r\n:1\r\n");
    EXPECT(control, "DEBUG SET-ACTIVE-EXPIRE 0", "OK");
    fill_keys(control, test_format("%0*d", NAME_BYTES, 0), 0, KEYS, 1, options);
    return socket;
}

static void check_all_are_heard(const char *options, const char *trigger, int events)
{
    int socket = subscribe_and_fill(options);
    EXPECT(control, trigger, "OK");
    /* Each event has one @, in its channel. The pause makes this a reader of 16 MB a second. */
    static char text[32 * 1024];
    for (int heard = 0; heard < events;) {
        ssize_t length = recv(socket, text, sizeof text, 0);
        if (length <= 0)
            FAIL("closed after %d events", heard);
        for (ssize_t i = 0; i < length; i++)
            heard += text[i] == '@';
        nanosleep(&(struct timespec){.tv_nsec = 2000000}, NULL);
    }
}

TEST_CASE(a_slow_reader_hears_every_expiry, check_all_are_heard, "PX 1",
          "DEBUG SET-ACTIVE-EXPIRE 1", KEYS)
TEST_CASE(a_slow_reader_hears_every_eviction, check_all_are_heard, "", "CONFIG SET maxkeys 1",
          KEYS - 1)

TEST(a_deaf_subscriber_is_closed_and_expiry_goes_on)
{
    subscribe_and_fill("PX 1");
    EXPECT(control, "DEBUG SET-ACTIVE-EXPIRE 1", "OK");
    WAIT_UNTIL(info_integer(control, "expired_keys") == KEYS);
    CHECK_INT(info_integer(control, "client_output_buffer_limit_disconnections"), 1);
}
