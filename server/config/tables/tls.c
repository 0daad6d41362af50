#include "server/config/directive.h"

#define WITHOUT_TLS REFUSED("this version has no TLS")

const struct directive tls_directives[] = {
    {"tls-port", "0", INTEGER(0, 65535), WITHOUT_TLS, HELP("The TCP port for TLS; 0 for none.")},
    {"tls-cert-file", "", TEXT, WITHOUT_TLS, HELP("The server's certificate chain, as PEM.")},
    {"tls-key-file", "", TEXT, WITHOUT_TLS, HELP("The server's private key, as PEM.")},
    {"tls-key-file-pass", "", TEXT, WITHOUT_TLS, SENSITIVE, HELP("That key's passphrase.")},
    {"tls-ca-cert-file", "", TEXT, WITHOUT_TLS, HELP("The authorities that vouch for clients.")},
    {"tls-ca-cert-dir", "", TEXT, WITHOUT_TLS, HELP("A hashed folder of such authorities.")},
    {"tls-auth-clients", "yes", ONE_OF(CHOICES("no", "yes", "optional")), WITHOUT_TLS,
     HELP("Whether clients must show a certificate.")},
    {"tls-protocols", "", TEXT, WITHOUT_TLS, HELP("The versions of TLS to accept.")},
    {"tls-ciphers", "", TEXT, WITHOUT_TLS, HELP("The ciphers for TLS 1.2 and older.")},
    {"tls-ciphersuites", "", TEXT, WITHOUT_TLS, HELP("The cipher suites for TLS 1.3.")},
    {"tls-prefer-server-ciphers", "no", BOOLEAN, WITHOUT_TLS,
     HELP("Choose a cipher by the server's order, not the client's.")},
    {"tls-dh-params-file", "", TEXT, WITHOUT_TLS, HELP("Diffie-Hellman parameters, as PEM.")},
    {"tls-session-caching", "yes", BOOLEAN, WITHOUT_TLS, HELP("Let clients resume sessions.")},
    {"tls-session-cache-size", "20480", INTEGER(0, INT32_MAX), WITHOUT_TLS,
     HELP("The most sessions kept; 0 for no limit.")},
    {"tls-session-cache-timeout", "300", INTEGER(0, INT32_MAX), WITHOUT_TLS,
     HELP("The seconds for which a session is kept.")},

    /* These secure the connections that Redis makes to other servers. This server makes none. */
    {"tls-client-cert-file", "", TEXT, NO_EFFECT},
    {"tls-client-key-file", "", TEXT, NO_EFFECT},
    {"tls-client-key-file-pass", "", TEXT, NO_EFFECT, SENSITIVE},
    {"tls-cluster", "no", BOOLEAN, NO_EFFECT},
    {"tls-replication", "no", BOOLEAN, NO_EFFECT},
    {0},
};
