/* The users in force. Changes take a lock; those who only check rules do not. */
#pragma once

#include "server/access/user_list.h"

/* Set by the first users_install(), and never deleted. */
extern struct user *default_user;

/* Takes over a list that has a default user. Every other user until now is deleted. */
void users_install(struct user_list *list);
/* Creates the user if need be. All the words apply, or none. */
bool users_change(struct bytes name, const struct bytes *words, size_t count,
                  struct rules_error *error);
void users_require_password(struct bytes password);
/* Returns whether there was such a user. Those who still hold it are allowed nothing. */
bool users_delete(struct bytes name);

/* Whether protected-mode turns such a peer away. For any thread. */
bool users_are_protected_from(bool peer_is_local);

/* NULL if there is none. A user that is found stays allocated until it is released. */
struct user *users_hold(struct bytes name);
void users_release(struct user *user);
/* Calls `look` with the lock held. */
void users_inspect(void (*look)(const struct user_list *, struct buffer *text),
                   struct buffer *text);
