/*
 * One connection's TLS. It turns buffers into buffers and never touches the socket, so encrypted
 * connections share their system calls with the others.
 */
#pragma once

#include <openssl/types.h>

#include "protocol/buffer.h"

struct tls {
    SSL *session;
    struct buffer incoming, outgoing; /* records, as they are on the wire */
    size_t incoming_taken, outgoing_sent;
    bool has_shaken_hands;
    const char *failure; /* once set, only the alert that tells the peer is still to be sent */
};

/* NULL if memory ran out. */
struct tls *tls_create(void);
void tls_destroy(struct tls *tls);

/* Empties `incoming`, and appends what it held. Returns false once no more can follow. */
bool tls_decrypt(struct tls *tls, struct buffer *text);
/* Appends the common name in the peer's certificate, if it has shown one that was verified. */
void tls_peer_name(const struct tls *tls, struct buffer *name);
/* Adds some of the text to `outgoing`, if that is empty. Returns how much of it is done with. */
size_t tls_encrypt(struct tls *tls, struct bytes text);
/* Adds the notice that nothing more will be sent. */
void tls_finish(struct tls *tls);

static inline size_t tls_unsent(const struct tls *tls)
{
    return tls->outgoing.length - tls->outgoing_sent;
}

void tls_note_sent(struct tls *tls, size_t count);
