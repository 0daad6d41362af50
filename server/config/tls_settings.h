/* The tls-* directives that are not text. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum tls_clients {
    TLS_CLIENTS_UNCHECKED,
    TLS_CLIENTS_REQUIRED,
    TLS_CLIENTS_OPTIONAL
};

enum tls_user_source {
    TLS_USER_NONE,
    TLS_USER_COMMON_NAME
};

extern struct tls_settings {
    _Atomic int64_t port;
    _Atomic int auth_clients; /* an enum tls_clients */
    _Atomic int user_source;  /* an enum tls_user_source */
    _Atomic bool prefer_server_ciphers, session_caching;
    _Atomic bool cluster;
    _Atomic int64_t session_cache_size, session_cache_timeout;
} tls_settings;
