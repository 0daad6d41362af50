#include "server/access/users.h"

#include <pthread.h>

#include "server/base/memory.h"
#include "server/config/access_settings.h"
#include "server/store/reclaim.h"

struct user *default_user;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct user_list in_force;

static void destroy_rules(void *rules)
{
    rules_destroy(rules);
}

static void publish_locked(struct user *user, struct rules *rules)
{
    reclaim_in_background(destroy_rules, user_swap_rules(user, rules));
}

static void retire_locked(struct user *user)
{
    publish_locked(user, rules_create());
    user->is_deleted = true;
    users_release(user);
}

void users_install(struct user_list *list)
{
    struct user *new_default = user_list_find(list, bytes_of(DEFAULT_USER_NAME));
    pthread_mutex_lock(&lock);
    if (default_user) {
        publish_locked(default_user, rules_copy(new_default->rules));
        user_list_remove(list, new_default);
        user_list_add(list, default_user);
        user_destroy(new_default);
    } else {
        default_user = new_default;
    }
    for (size_t i = 0; i < in_force.count; i++)
        if (in_force.users[i] != default_user)
            retire_locked(in_force.users[i]);
    memory_free(in_force.users);
    in_force = *list;
    pthread_mutex_unlock(&lock);
    *list = (struct user_list){0};
}

bool users_change(struct bytes name, const struct bytes *words, size_t count,
                  struct rules_error *error)
{
    pthread_mutex_lock(&lock);
    struct user *user = user_list_find(&in_force, name);
    struct rules *rules = user ? rules_copy(user->rules) : rules_create();
    bool is_valid = rules_apply(rules, words, count, error);
    if (!is_valid)
        rules_destroy(rules);
    else if (user)
        publish_locked(user, rules);
    else
        user_list_add(&in_force, user_create(name, rules));
    pthread_mutex_unlock(&lock);
    return is_valid;
}

void users_require_password(struct bytes password)
{
    pthread_mutex_lock(&lock);
    struct rules *rules = rules_copy(default_user->rules);
    rules_require_password(rules, password);
    publish_locked(default_user, rules);
    pthread_mutex_unlock(&lock);
}

bool users_delete(struct bytes name)
{
    pthread_mutex_lock(&lock);
    struct user *user = user_list_find(&in_force, name);
    bool can_go = user && user != default_user;
    if (can_go) {
        user_list_remove(&in_force, user);
        retire_locked(user);
    }
    pthread_mutex_unlock(&lock);
    return can_go;
}

bool users_are_protected_from(bool peer_is_local)
{
    return access_settings.protected_mode && default_user->needs_no_password && !peer_is_local;
}

/* The default user is not counted: that would write to a line which every command reads. */
struct user *users_hold(struct bytes name)
{
    pthread_mutex_lock(&lock);
    struct user *user = user_list_find(&in_force, name);
    if (user && user != default_user)
        user->references++;
    pthread_mutex_unlock(&lock);
    return user;
}

void users_release(struct user *user)
{
    if (user && user != default_user && --user->references == 0)
        reclaim_in_background(user_destroy, user);
}

void users_inspect(void (*look)(const struct user_list *, struct buffer *text), struct buffer *text)
{
    pthread_mutex_lock(&lock);
    look(&in_force, text);
    pthread_mutex_unlock(&lock);
}
