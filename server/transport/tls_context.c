#include "server/transport/tls_context.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <pthread.h>
#include <unistd.h>

#include "server/base/macros.h"
#include "server/base/memory.h"
#include "server/base/text.h"
#include "server/config/config.h"
#include "server/config/tls_settings.h"
#include "server/config/value_type.h"

enum tls_side {
    TLS_SERVER,
    TLS_CLIENT
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static SSL_CTX *in_force;

const char *tls_failure(void)
{
    unsigned long first = ERR_get_error();
    ERR_clear_error();
    const char *reason =
        ERR_SYSTEM_ERROR(first) ? strerror(ERR_GET_REASON(first)) : ERR_reason_error_string(first);
    return reason ? reason : "OpenSSL gives no reason";
}

/* Each step takes one directive's value, and returns NULL or what is wrong with it. */

static const char *outcome(bool succeeded)
{
    return succeeded ? NULL : tls_failure();
}

static const char *use_certificate(SSL_CTX *context, const char *path)
{
    return outcome(SSL_CTX_use_certificate_chain_file(context, path) == 1);
}

/* Without this, OpenSSL would ask at the terminal. */
static int give_passphrase(char *space, int size, int is_for_writing, void *directive)
{
    (void)is_for_writing;
    struct buffer text = {0};
    config_format(directive, &text);
    int length = text.length && text.length <= (size_t)size ? (int)text.length : -1;
    if (length > 0) {
        memcpy(space, text.data, text.length);
        OPENSSL_cleanse(text.data, text.length);
    }
    buffer_release(&text);
    return length;
}

static const char *use_key(SSL_CTX *context, const char *path)
{
    return outcome(SSL_CTX_use_PrivateKey_file(context, path, SSL_FILETYPE_PEM) == 1 &&
                   SSL_CTX_check_private_key(context) == 1);
}

static const char *trust_file(SSL_CTX *context, const char *path)
{
    return outcome(SSL_CTX_load_verify_file(context, path) == 1);
}

static const char *trust_folder(SSL_CTX *context, const char *path)
{
    return access(path, X_OK) == 0 ? outcome(SSL_CTX_load_verify_dir(context, path) == 1)
                                   : strerror(errno);
}

static const char *use_versions(SSL_CTX *context, const char *names)
{
    static const struct {
        const char *name;
        uint64_t ban;
    } versions[] = {{"TLSv1", SSL_OP_NO_TLSv1},
                    {"TLSv1.1", SSL_OP_NO_TLSv1_1},
                    {"TLSv1.2", SSL_OP_NO_TLSv1_2},
                    {"TLSv1.3", SSL_OP_NO_TLSv1_3}};
    SSL_CTX_set_options(context, SSL_OP_NO_SSL_MASK);
    for (struct bytes rest = bytes_of(names), name; text_next_word(&rest, &name);) {
        size_t i = 0;
        while (!bytes_is(name, versions[i].name))
            if (++i == COUNT_OF(versions))
                return "the versions are TLSv1, TLSv1.1, TLSv1.2 and TLSv1.3";
        SSL_CTX_clear_options(context, versions[i].ban);
    }
    return NULL;
}

static const char *use_ciphers(SSL_CTX *context, const char *list)
{
    return outcome(SSL_CTX_set_cipher_list(context, list) == 1);
}

static const char *use_suites(SSL_CTX *context, const char *list)
{
    return outcome(SSL_CTX_set_ciphersuites(context, list) == 1);
}

static const char *use_dh_parameters(SSL_CTX *context, const char *path)
{
    BIO *file = BIO_new_file(path, "r");
    EVP_PKEY *parameters = file ? PEM_read_bio_Parameters(file, NULL) : NULL;
    bool is_taken = parameters && SSL_CTX_set0_tmp_dh_pkey(context, parameters) == 1;
    if (!is_taken)
        EVP_PKEY_free(parameters);
    BIO_free(file);
    SSL_CTX_set_dh_auto(context, 0);
    return outcome(is_taken);
}

static const struct step {
    const char *directive;
    const char *(*take)(SSL_CTX *context, const char *value);
    bool is_required;
} steps[] = {
    {"tls-ca-cert-file", trust_file, false}, {"tls-ca-cert-dir", trust_folder, false},
    {"tls-protocols", use_versions, false},  {"tls-ciphers", use_ciphers, false},
    {"tls-ciphersuites", use_suites, false}, {"tls-dh-params-file", use_dh_parameters, false},
};

static const struct identity {
    const char *certificate, *key, *passphrase;
} identities[] = {
    [TLS_SERVER] = {"tls-cert-file", "tls-key-file", "tls-key-file-pass"},
    [TLS_CLIENT] = {"tls-client-cert-file", "tls-client-key-file", "tls-client-key-file-pass"},
};

/* The whole */

static _Thread_local char message[VALUE_REASON_SIZE];

static const char *take_step(SSL_CTX *context, const struct step *step)
{
    struct buffer text = {0};
    config_format(step->directive, &text);
    char *value = memory_duplicate(buffer_bytes(&text));
    const char *problem = text.failed         ? strerror(ENOMEM)
                          : *value            ? step->take(context, value)
                          : step->is_required ? "TLS needs one"
                                              : NULL;
    if (problem)
        snprintf(message, sizeof message, "cannot use %s \"%s\": %s", step->directive, value,
                 problem);
    memory_free(value);
    buffer_release(&text);
    return problem ? message : NULL;
}

static bool is_set(const char *directive)
{
    struct buffer text = {0};
    config_format(directive, &text);
    bool has_value = text.length > 0;
    buffer_release(&text);
    return has_value;
}

static void set_policy(SSL_CTX *context)
{
    static const int verification[] = {
        [TLS_CLIENTS_UNCHECKED] = SSL_VERIFY_NONE,
        [TLS_CLIENTS_REQUIRED] = SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT,
        [TLS_CLIENTS_OPTIONAL] = SSL_VERIFY_PEER,
    };
    static const unsigned char session_scope[] = "lazycache";
    SSL_CTX_set_verify(context, verification[tls_settings.auth_clients], NULL);
    SSL_CTX_set_default_passwd_cb(context, give_passphrase);
    SSL_CTX_set_dh_auto(context, 1);
    SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
    SSL_CTX_set_options(context, SSL_OP_NO_SSLv3 | SSL_OP_NO_TLSv1 | SSL_OP_NO_TLSv1_1 |
                                     SSL_OP_NO_COMPRESSION | SSL_OP_NO_RENEGOTIATION);
    if (tls_settings.prefer_server_ciphers)
        SSL_CTX_set_options(context, SSL_OP_CIPHER_SERVER_PREFERENCE);

    SSL_CTX_set_session_id_context(context, session_scope, sizeof session_scope);
    SSL_CTX_sess_set_cache_size(context, tls_settings.session_cache_size);
    SSL_CTX_set_timeout(context, tls_settings.session_cache_timeout);
    if (!tls_settings.session_caching) {
        SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
        SSL_CTX_set_options(context, SSL_OP_NO_TICKET);
        SSL_CTX_set_num_tickets(context, 0);
    }
}

static const char *identify(SSL_CTX *context, enum tls_side side)
{
    const struct identity *identity =
        &identities[is_set(identities[side].certificate) ? side : TLS_SERVER];
    SSL_CTX_set_default_passwd_cb_userdata(context, (void *)identity->passphrase);
    const char *problem =
        take_step(context, &(struct step){identity->certificate, use_certificate, true});
    return problem ? problem : take_step(context, &(struct step){identity->key, use_key, true});
}

static const char *configure(SSL_CTX *context, enum tls_side side)
{
    set_policy(context);
    if (side == TLS_CLIENT)
        SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    const char *problem = identify(context, side);
    for (size_t i = 0; !problem && i < COUNT_OF(steps); i++)
        problem = take_step(context, &steps[i]);
    if (problem || SSL_CTX_get_verify_mode(context) == SSL_VERIFY_NONE ||
        is_set("tls-ca-cert-file") || is_set("tls-ca-cert-dir"))
        return problem;
    return side == TLS_SERVER ? "tls-auth-clients needs tls-ca-cert-file or tls-ca-cert-dir"
                              : "another server is known by tls-ca-cert-file or tls-ca-cert-dir";
}

static void put_in_force(SSL_CTX *context)
{
    pthread_mutex_lock(&lock);
    SSL_CTX_free(in_force);
    in_force = context;
    pthread_mutex_unlock(&lock);
}

static SSL_CTX *create(enum tls_side side, const char **problem)
{
    SSL_CTX *context = SSL_CTX_new(side == TLS_SERVER ? TLS_server_method() : TLS_client_method());
    *problem = context ? configure(context, side) : tls_failure();
    if (!*problem)
        return context;
    SSL_CTX_free(context);
    return NULL;
}

static const char *reload(void)
{
    const char *problem = NULL;
    SSL_CTX *context = tls_settings.port ? create(TLS_SERVER, &problem) : NULL;
    if (context)
        put_in_force(context);
    return problem;
}

bool tls_context_open(struct buffer *error)
{
    static const char *const others[] = {"tls-port",
                                         "tls-cert-file",
                                         "tls-key-file",
                                         "tls-key-file-pass",
                                         "tls-auth-clients",
                                         "tls-prefer-server-ciphers",
                                         "tls-session-caching",
                                         "tls-session-cache-size",
                                         "tls-session-cache-timeout"};
    for (size_t i = 0; i < COUNT_OF(steps); i++)
        config_watch(steps[i].directive, reload);
    for (size_t i = 0; i < COUNT_OF(others); i++)
        config_watch(others[i], reload);

    const char *problem = reload();
    if (problem)
        buffer_printf(error, "%s", problem);
    return !problem;
}

void tls_context_close(void)
{
    put_in_force(NULL);
}

SSL *tls_context_new_session(void)
{
    pthread_mutex_lock(&lock);
    SSL *session = SSL_new(in_force);
    pthread_mutex_unlock(&lock);
    return session;
}

SSL *tls_context_new_outbound_session(const char **problem)
{
    SSL_CTX *context = create(TLS_CLIENT, problem);
    SSL *session = context ? SSL_new(context) : NULL;
    if (context && !session)
        *problem = tls_failure();
    SSL_CTX_free(context);
    return session;
}
