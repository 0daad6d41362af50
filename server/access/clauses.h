/* A short list that keeps its order: of passwords, of patterns, or of rules about commands. */
#pragma once

#include <stdint.h>

#include "protocol/bytes.h"

struct command;

struct clause {
    struct bytes text; /* owned by the list */
    unsigned flags;
    /* What a rule about commands names: one of these. */
    uint32_t category;
    const struct command *command;
};

/* A zeroed list is empty. */
struct clauses {
    struct clause *at;
    size_t count;
};

/* Copies the text. */
void clauses_add(struct clauses *list, struct clause clause);
struct clause *clauses_find(const struct clauses *list, struct bytes text);
/* Returns whether the text was there. */
bool clauses_remove(struct clauses *list, struct bytes text);
void clauses_clear(struct clauses *list);
struct clauses clauses_copy(const struct clauses *list);
