/* A value for every directive: those in force, or those that a file would give. */
#pragma once

#include "server/config/config.h"
#include "server/config/directive.h"

struct profile_entry {
    const struct directive *directive;
    struct value value;
    struct config_line *lines;
    char *place;      /* where it was last set; NULL if it never was */
    size_t main_line; /* that line's number, if it is in the main file; else 0 */
    bool set_elsewhere;
    const char *lookalike; /* the name of one that its value had outside quotes, or NULL */
};

struct profile {
    size_t count;
    struct profile_entry entries[];
};

/* Starts with the defaults. All profiles have their entries in the same order. */
struct profile *profile_create(void);
void profile_destroy(struct profile *profile);
/* By name or alias, in any letter case; or NULL. */
struct profile_entry *profile_find(struct profile *profile, struct bytes name);
/* For a name that must exist. */
struct profile_entry *profile_get(struct profile *profile, const char *name)
    __attribute__((returns_nonnull));

void profile_entry_add_line(struct profile_entry *entry, const char *place,
                            const struct bytes *words, size_t count);
/* Why the server cannot run with this value, or NULL. */
const char *profile_refusal(const struct directive *directive, const struct value *value);
