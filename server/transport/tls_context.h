/* Certificates, versions and ciphers, as the tls-* directives give them. */
#pragma once

#include <openssl/types.h>

#include "protocol/buffer.h"

/* Reads the files if tls-port is set, and has CONFIG SET read them again. */
bool tls_context_open(struct buffer *error);
void tls_context_close(void);

/* For any thread. A connection keeps the context that it began with. NULL if memory ran out. */
SSL *tls_context_new_session(void);
/* To connect to another server. It reads the files afresh, and returns NULL with a `problem`. */
SSL *tls_context_new_outbound_session(const char **problem);
/* Why the thread's last call to OpenSSL failed. Empties its queue of errors. */
const char *tls_failure(void);
