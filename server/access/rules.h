/* All that is said of one user. Once published, rules never change: a copy takes their place. */
#pragma once

#include "server/access/selector.h"

struct rules {
    bool is_enabled, needs_no_password;
    const char *payload_flag; /* only shown, since every payload is checked; may be NULL */
    struct clauses passwords; /* SHA-256, in hexadecimal */
    size_t selector_count;
    struct selector *selectors; /* the first is the one outside parentheses */
};

/* Switched off, and allowed nothing. */
struct rules *rules_create(void) __attribute__((returns_nonnull));
struct rules *rules_copy(const struct rules *rules) __attribute__((returns_nonnull));
void rules_destroy(struct rules *rules);

struct rules_error {
    size_t index;        /* of the word */
    const char *problem; /* NULL if that word opens a selector that never closes */
};

/* Takes the words of ACL SETUSER. On failure those before the wrong one have been applied. */
bool rules_apply(struct rules *rules, const struct bytes *words, size_t count,
                 struct rules_error *error);
/* As requirepass does: this is now the only password, or if it is empty none is needed. */
void rules_require_password(struct rules *rules, struct bytes password);
/* The time taken does not depend on how much of the password is right. */
bool rules_accept_password(const struct rules *rules, struct bytes password);

enum {
    MAX_RULES_FLAGS = 3
};

/* Words such as "on" and "nopass". Returns how many there are. */
size_t rules_flags(const struct rules *rules, const char *flags[MAX_RULES_FLAGS]);
/* Appends a line of an ACL file, with no line break. */
void rules_describe(const struct rules *rules, const char *user_name, struct buffer *text);
