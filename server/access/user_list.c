#include "server/access/user_list.h"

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
static size_t position_of(const struct user_list *list, struct bytes name)
{
    size_t low = 0, high = list->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (bytes_compare(bytes_of(list->users[middle]->name), name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct user *user_list_find(const struct user_list *list, struct bytes name)
{
    size_t at = position_of(list, name);
    return at < list->count && bytes_equal(bytes_of(list->users[at]->name), name) ? list->users[at]
                                                                                  : NULL;
}

void user_list_add(struct user_list *list, struct user *user)
{
    size_t at = position_of(list, bytes_of(user->name));
    list->users = memory_resize(list->users, (list->count + 1) * sizeof user);
    memmove(list->users + at + 1, list->users + at, (list->count++ - at) * sizeof user);
    list->users[at] = user;
}

void user_list_remove(struct user_list *list, const struct user *user)
{
    size_t at = position_of(list, bytes_of(user->name));
    memmove(list->users + at, list->users + at + 1, (--list->count - at) * sizeof user);
}

void user_list_destroy(struct user_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        user_destroy(list->users[i]);
    memory_free(list->users);
    *list = (struct user_list){0};
}

void user_list_describe(const struct user_list *list, struct buffer *text)
{
    for (size_t i = 0; i < list->count; i++) {
        rules_describe(list->users[i]->rules, list->users[i]->name, text);
        buffer_printf(text, "\n");
    }
}
