/* Raw connections that are plain or TLS, so that one case can try both. */
#pragma once

#include "tests/support/server.h"

enum transport {
    TRANSPORT_TCP,
    TRANSPORT_TLS
};

/* Defines the cases NAME_over_tcp and NAME_over_tls. */
#define CALLER_TEST(name)                                               \
    static void check_##name(void);                                     \
    TEST_CASE(name##_over_tcp, caller_run, TRANSPORT_TCP, check_##name) \
    TEST_CASE(name##_over_tls, caller_run, TRANSPORT_TLS, check_##name) \
    static void check_##name(void)
void caller_run(enum transport transport, void (*check)(void));

/* Starts a server with four threads. Callers go to the latest, and links still use its plain port.
 */
struct server *caller_start_server(const char *flags) __attribute__((returns_nonnull));

struct caller;
struct caller *caller_open(void) __attribute__((returns_nonnull));

enum caller_ending {
    CALLER_CLOSE,      /* after TLS's closing notice */
    CALLER_TRUNCATE,   /* without it */
    CALLER_RESET,      /* once the server's kernel has all that was sent */
    CALLER_HALF_CLOSE, /* the caller can still be read */
    CALLER_GARBLE,     /* with bytes that are neither a request nor a record */
    CALLER_ENDING_COUNT
};
void caller_end(struct caller *caller, enum caller_ending ending);

void caller_send(struct caller *caller, const char *text);
/* Returns false if the server has hung up. */
bool caller_try_send(struct caller *caller, const char *text);
/* Reads `length` bytes, or up to the end of the stream. */
char *caller_receive(struct caller *caller, size_t length) __attribute__((returns_nonnull));
/* Sends the text so many times, as fast as it is taken, while it reads `length` bytes of replies.
 */
void caller_stream(struct caller *caller, const char *text, size_t times, size_t length);

#define CALLER_EXPECT(caller, request, reply) \
    caller_expect(__FILE__, __LINE__, caller, request, reply)
void caller_expect(const char *file, int line, struct caller *caller, const char *request,
                   const char *reply);

/* Lasts until the case ends. */
char *repeated(const char *text, size_t times) __attribute__((returns_nonnull));
