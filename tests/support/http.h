#pragma once

/* The whole response from a port on loopback, headers included. */
char *http_get(int port, const char *path) __attribute__((returns_nonnull));
