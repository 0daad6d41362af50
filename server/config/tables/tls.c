#include "server/config/directive.h"
#include "server/config/tls_settings.h"

struct tls_settings tls_settings;

static const char *const client_checks[] = {[TLS_CLIENTS_UNCHECKED] = "no",
                                            [TLS_CLIENTS_REQUIRED] = "yes",
                                            [TLS_CLIENTS_OPTIONAL] = "optional",
                                            NULL};

static const char *const user_sources[] = {
    [TLS_USER_NONE] = "off", [TLS_USER_COMMON_NAME] = "CN", NULL};

const struct directive tls_directives[] = {
    {"tls-port", "0", INTEGER(0, 65535), STORED_IN(tls_settings.port),
     HELP("The TCP port for TLS; 0 for none.")},
    {"tls-cert-file", "", TEXT, READ_BY_NAME, REREAD,
     HELP("The server's certificate chain, as PEM.")},
    {"tls-key-file", "", TEXT, READ_BY_NAME, REREAD, HELP("The server's private key, as PEM.")},
    {"tls-key-file-pass", "", TEXT, READ_BY_NAME, SENSITIVE, HELP("That key's passphrase.")},
    {"tls-ca-cert-file", "", TEXT, READ_BY_NAME, REREAD,
     HELP("The authorities that vouch for clients.")},
    {"tls-ca-cert-dir", "", TEXT, READ_BY_NAME, REREAD,
     HELP("A hashed folder of such authorities.")},
    {"tls-auth-clients", "yes", ONE_OF(client_checks), STORED_IN(tls_settings.auth_clients),
     HELP("Whether clients must show a certificate.")},
    {"tls-auth-clients-user", "off", ONE_OF(user_sources), STORED_IN(tls_settings.user_source),
     HELP("The part of a client's certificate that names the user to log it in as.")},
    {"tls-protocols", "", TEXT, READ_BY_NAME, HELP("The versions of TLS to accept.")},
    {"tls-ciphers", "", TEXT, READ_BY_NAME, HELP("The ciphers for TLS 1.2 and older.")},
    {"tls-ciphersuites", "", TEXT, READ_BY_NAME, HELP("The cipher suites for TLS 1.3.")},
    {"tls-prefer-server-ciphers", "no", BOOLEAN, STORED_IN(tls_settings.prefer_server_ciphers),
     HELP("Choose a cipher by the server's order, not the client's.")},
    {"tls-dh-params-file", "", TEXT, READ_BY_NAME, REREAD,
     HELP("Diffie-Hellman parameters, as PEM.")},
    {"tls-session-caching", "yes", BOOLEAN, STORED_IN(tls_settings.session_caching),
     HELP("Let clients resume sessions.")},
    {"tls-session-cache-size", "20480", INTEGER(0, INT32_MAX),
     STORED_IN(tls_settings.session_cache_size), HELP("The most sessions kept; 0 for no limit.")},
    {"tls-session-cache-timeout", "300", INTEGER(0, INT32_MAX),
     STORED_IN(tls_settings.session_cache_timeout),
     HELP("The seconds for which a session is kept.")},
    {"tls-client-cert-file", "", TEXT, READ_BY_NAME,
     HELP("The certificate to show to other servers, if not tls-cert-file.")},
    {"tls-client-key-file", "", TEXT, READ_BY_NAME, HELP("That certificate's private key.")},
    {"tls-client-key-file-pass", "", TEXT, READ_BY_NAME, SENSITIVE, HELP("That key's passphrase.")},
    {"tls-cluster", "no", BOOLEAN, STORED_IN(tls_settings.cluster), HELP("Have MIGRATE use TLS.")},
    {0},
};
