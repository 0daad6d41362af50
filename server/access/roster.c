#include "server/access/roster.h"

#include "server/base/memory.h"

struct user *user_create(struct bytes name, struct rules *rules)
{
    struct user *user = memory_zeroed(1, sizeof *user);
    user->name = memory_duplicate(name);
    user->references = 1;
    user_swap_rules(user, rules);
    return user;
}

void user_destroy(void *object)
{
    struct user *user = object;
    rules_destroy(user->rules);
    memory_free((char *)user->name);
    memory_free(user);
}

struct rules *user_swap_rules(struct user *user, struct rules *rules)
{
    struct rules *old = atomic_exchange(&user->rules, rules);
    user->is_unrestricted = selector_allows_everything(&rules->selectors[0]);
    user->needs_no_password = rules->needs_no_password;
    user->is_open = rules->is_enabled && rules->needs_no_password;
    return old;
}

bool user_name_is_valid(struct bytes name)
{
    return name.length && rule_is_one_word(name);
}

/* Where the name is, or would go. */
static size_t position_of(const struct roster *roster, struct bytes name)
{
    size_t low = 0, high = roster->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (bytes_compare(bytes_of(roster->users[middle]->name), name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct user *roster_find(const struct roster *roster, struct bytes name)
{
    size_t at = position_of(roster, name);
    return at < roster->count && bytes_equal(bytes_of(roster->users[at]->name), name)
               ? roster->users[at]
               : NULL;
}

void roster_add(struct roster *roster, struct user *user)
{
    size_t at = position_of(roster, bytes_of(user->name));
    roster->users = memory_resize(roster->users, (roster->count + 1) * sizeof user);
    memmove(roster->users + at + 1, roster->users + at, (roster->count++ - at) * sizeof user);
    roster->users[at] = user;
}

void roster_remove(struct roster *roster, const struct user *user)
{
    size_t at = position_of(roster, bytes_of(user->name));
    memmove(roster->users + at, roster->users + at + 1, (--roster->count - at) * sizeof user);
}

void roster_destroy(struct roster *roster)
{
    for (size_t i = 0; i < roster->count; i++)
        user_destroy(roster->users[i]);
    memory_free(roster->users);
    *roster = (struct roster){0};
}

void roster_describe(const struct roster *roster, struct buffer *text)
{
    for (size_t i = 0; i < roster->count; i++) {
        rules_describe(roster->users[i]->rules, roster->users[i]->name, text);
        buffer_printf(text, "\n");
    }
}
