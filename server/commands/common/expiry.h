/* The four ways in which commands give a time to expire. */
#pragma once

#include "server/engine/call.h"

enum expiry_form {
    EXPIRY_SECONDS,
    EXPIRY_MILLISECONDS,
    EXPIRY_UNIX_SECONDS,
    EXPIRY_UNIX_MILLISECONDS
};

/* Reads the argument as Unix milliseconds, or replies with an error and returns false. */
bool arg_expiry(const struct call *call, size_t index, enum expiry_form form, bool must_be_positive,
                int64_t *expires_at);

/* Sets the key's expiry, or deletes the key if that time has come. */
void key_expire_at(const struct call *call, const struct key *key, struct item *item,
                   int64_t expires_at);
/* Returns whether the key had an expiry to remove. */
bool key_persist(const struct call *call, const struct key *key, struct item *item);
