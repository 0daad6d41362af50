/* Users in order of name: those in force, or those that a file describes. */
#pragma once

#include <stdatomic.h>

#include "server/access/rules.h"

#define DEFAULT_USER_NAME "default"

struct user {
    const char *name;
    struct rules *_Atomic rules; /* valid in a read section (reclaim.h), or under users.c's lock */
    /* Copied from the rules, for the hit path and for threads outside a read section. */
    _Atomic bool is_unrestricted, needs_no_password;
    _Atomic bool is_open; /* enabled, too */
    _Atomic bool is_deleted;
    _Atomic size_t references; /* from a list, and from each client that is logged in */
};

/* A zeroed list is empty. */
struct user_list {
    struct user **users;
    size_t count;
};

/* Takes the rules over. */
struct user *user_create(struct bytes name, struct rules *rules) __attribute__((returns_nonnull));
void user_destroy(void *object);
/* Returns the rules that it had. */
struct rules *user_swap_rules(struct user *user, struct rules *rules);
bool user_name_is_valid(struct bytes name);

struct user *user_list_find(const struct user_list *list, struct bytes name);
void user_list_add(struct user_list *list, struct user *user);
void user_list_remove(struct user_list *list, const struct user *user);
/* Destroys the users too, so none may have been published. */
void user_list_destroy(struct user_list *list);
/* Appends the lines of an ACL file. */
void user_list_describe(const struct user_list *list, struct buffer *text);
