#include "server/net/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include "server/base/memory.h"
#include "server/transport/tls_context.h"

enum {
    MOST_ENCRYPTED_AT_ONCE = 128 * 1024,
    /* Only a peer that provokes messages and never reads them comes near this. */
    OUTGOING_LIMIT = 1024 * 1024
};

/* OpenSSL's view of the two buffers. Its own memory BIO would copy once more, and never shrink. */

static int give_incoming(BIO *wire, char *space, size_t size, size_t *given)
{
    struct tls *tls = BIO_get_data(wire);
    size_t left = tls->incoming.length - tls->incoming_taken;
    BIO_clear_retry_flags(wire);
    *given = left < size ? left : size;
    if (*given == 0) {
        BIO_set_retry_read(wire);
        return 0;
    }
    memcpy(space, tls->incoming.data + tls->incoming_taken, *given);
    tls->incoming_taken += *given;
    return 1;
}

static int take_outgoing(BIO *wire, const char *data, size_t size, size_t *taken)
{
    struct tls *tls = BIO_get_data(wire);
    BIO_clear_retry_flags(wire);
    buffer_append(&tls->outgoing, (struct bytes){data, size});
    *taken = size;
    return !tls->outgoing.failed && tls->outgoing.length <= OUTGOING_LIMIT;
}

static long control(BIO *wire, int request, long number, void *pointer)
{
    (void)wire, (void)number, (void)pointer;
    return request == BIO_CTRL_FLUSH;
}

/* Only the main thread creates connections. */
static BIO *create_wire(void)
{
    static BIO_METHOD *method;
    if (!method && (method = BIO_meth_new(BIO_TYPE_SOURCE_SINK, "buffers"))) {
        BIO_meth_set_read_ex(method, give_incoming);
        BIO_meth_set_write_ex(method, take_outgoing);
        BIO_meth_set_ctrl(method, control);
    }
    return method ? BIO_new(method) : NULL;
}

struct tls *tls_create(void)
{
    SSL *session = tls_context_new_session();
    BIO *wire = session ? create_wire() : NULL;
    if (!wire) {
        SSL_free(session);
        return NULL;
    }
    struct tls *tls = memory_zeroed(1, sizeof *tls);
    tls->session = session;
    BIO_set_data(wire, tls);
    SSL_set_bio(session, wire, wire);
    SSL_set_accept_state(session);
    return tls;
}

void tls_destroy(struct tls *tls)
{
    SSL_free(tls->session);
    buffer_release(&tls->incoming);
    buffer_release(&tls->outgoing);
    memory_free(tls);
}

/* Returns the SSL_ERROR that ended it. */
static int read_records(struct tls *tls, struct buffer *text)
{
    enum {
        LEAST_ROOM = 4096
    };
    ERR_clear_error();
    for (size_t count; buffer_reserve(text, LEAST_ROOM); text->length += count)
        if (!SSL_read_ex(tls->session, text->data + text->length, text->capacity - text->length,
                         &count))
            return SSL_get_error(tls->session, 0);
    return SSL_ERROR_SYSCALL;
}

bool tls_decrypt(struct tls *tls, struct buffer *text)
{
    int ending = read_records(tls, text);
    if (ending != SSL_ERROR_WANT_READ && ending != SSL_ERROR_ZERO_RETURN)
        tls->failure = text->failed ? strerror(ENOMEM) : tls_failure();
    buffer_release(&tls->incoming);
    tls->incoming_taken = 0;
    tls->has_shaken_hands |= SSL_is_init_finished(tls->session);
    return ending == SSL_ERROR_WANT_READ;
}

void tls_peer_name(const struct tls *tls, struct buffer *name)
{
    const X509 *certificate = SSL_get0_peer_certificate(tls->session);
    if (!certificate || SSL_get_verify_result(tls->session) != X509_V_OK)
        return;
    const X509_NAME *subject = X509_get_subject_name(certificate);
    int index = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
    if (index < 0)
        return;
    unsigned char *text;
    int length =
        ASN1_STRING_to_UTF8(&text, X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, index)));
    if (length < 0)
        return;
    buffer_append(name, (struct bytes){(const char *)text, (size_t)length});
    OPENSSL_free(text);
}

size_t tls_encrypt(struct tls *tls, struct bytes text)
{
    if (tls->failure)
        return text.length;
    if (tls_unsent(tls) || !text.length)
        return 0;
    text = bytes_truncate(text, MOST_ENCRYPTED_AT_ONCE);
    if (SSL_write(tls->session, text.data, (int)text.length) <= 0)
        tls->failure = tls_failure();
    return text.length;
}

void tls_finish(struct tls *tls)
{
    if (!tls->failure && SSL_is_init_finished(tls->session) && SSL_shutdown(tls->session) < 0)
        ERR_clear_error();
}

void tls_note_sent(struct tls *tls, size_t count)
{
    tls->outgoing_sent += count;
    if (tls_unsent(tls) == 0) {
        buffer_release(&tls->outgoing);
        tls->outgoing_sent = 0;
    }
}
