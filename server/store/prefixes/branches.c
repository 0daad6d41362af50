#include "server/store/prefixes/branches.h"

#include <assert.h>
#include <stdlib.h>

enum {
    KEYS_TO_ENTER = 6,
    KEYS_TO_STAY = 2,
    /* A number among many others is an id, and names no family. It needs one key in this many. */
    NUMBER_SHARE = 8,
    /* They are found the shallowest first, so those that do not fit had no chance. */
    MOST_BRANCHES = 512
};

/* Keys that are neighbours in sorted order, and the text that they begin with. */
struct group {
    const struct bytes *keys;
    size_t count;
    struct bytes text;
};

struct branch {
    struct group group;
    struct branch *parent;
    unsigned depth, rank; /* the latter among its siblings, from 0 for the strongest */
    size_t strength;
    size_t unclaimed; /* those of its keys that no chosen branch below it has */
    bool is_chosen, was_reached;
};

static struct {
    const struct branch_sample *sample;
    bool has_met[POLICY_PREFIXES];
    size_t count;
    struct branch branches[MOST_BRANCHES + MOST_PREFIXES];
} tree;

/* Groups */

static bool is_digit(char byte)
{
    return byte >= '0' && byte <= '9';
}

/* Bytes beyond ASCII count as letters, so that no prefix ends in the middle of a character. */
static bool is_separator(char byte)
{
    char lower = (char)(byte | 0x20);
    return !(byte & 0x80) && !is_digit(byte) && (lower < 'a' || lower > 'z');
}

/* Takes the keys that share their next word off the front. Its count is 0 if there are no more. */
static struct group next_subgroup(struct group *rest)
{
    for (; rest->count > 0; rest->keys++, rest->count--) {
        struct bytes key = rest->keys[0];
        size_t end = rest->text.length;
        while (end < key.length && !is_separator(key.data[end]))
            end++;
        if (end == key.length)
            continue;
        struct group group = {rest->keys, 1, bytes_truncate(key, end + 1)};
        while (group.count < rest->count && bytes_begin_with(group.keys[group.count], group.text))
            group.count++;
        rest->keys += group.count;
        rest->count -= group.count;
        return group;
    }
    return (struct group){0};
}

static bool adds_a_number(struct group group, struct group parent)
{
    struct bytes word = bytes_after(group.text, parent.text.length);
    size_t digits = 0;
    while (is_digit(word.data[digits]))
        digits++;
    return digits > 0 && digits == word.length - 1;
}

static bool is_incumbent(struct bytes text)
{
    return prefix_set_find(tree.sample->incumbents, text) != PREFIX_OTHER;
}

static bool leads_to_incumbent(struct bytes text)
{
    for (unsigned number = 1; number < POLICY_PREFIXES; number++)
        if (bytes_begin_with(prefix_bytes(&tree.sample->incumbents->by_number[number].text), text))
            return true;
    return false;
}

static bool is_a_family(struct group group, struct group parent)
{
    if (group.count < KEYS_TO_STAY)
        return false;
    bool is_known = leads_to_incumbent(group.text);
    if (adds_a_number(group, parent) &&
        group.count * NUMBER_SHARE * (is_known ? 2 : 1) < parent.count)
        return false;
    return is_known || group.count >= KEYS_TO_ENTER;
}

/* Whether so few of the text's keys are left that it needs no number of its own. */
static bool are_too_few(size_t count, struct bytes text)
{
    return count < (is_incumbent(text) ? KEYS_TO_STAY : KEYS_TO_ENTER);
}

/* Lengthens the text for as long as nearly all of the keys go on alike. */
static struct group run_on(struct group group)
{
    tree.has_met[prefix_set_find(tree.sample->incumbents, group.text)] = true;
    struct group rest = group;
    for (struct group sub; (sub = next_subgroup(&rest)).count;) {
        if (is_a_family(sub, group) && 2 * sub.count > group.count &&
            are_too_few(group.count - sub.count, group.text)) {
            tree.has_met[prefix_set_find(tree.sample->incumbents, sub.text)] = true;
            group = rest = sub;
        }
    }
    return group;
}

/* The tree */

static int compare_keys(const void *one, const void *other)
{
    return bytes_compare(*(const struct bytes *)one, *(const struct bytes *)other);
}

static int stronger_first(const void *one, const void *other)
{
    const struct branch *a = one, *b = other;
    return (a->strength < b->strength) - (a->strength > b->strength);
}

static void add_children(struct branch *parent)
{
    struct branch *children = &tree.branches[tree.count];
    unsigned count = 0;
    struct group rest = parent->group;
    for (struct group sub; tree.count < MOST_BRANCHES && (sub = next_subgroup(&rest)).count;) {
        if (!is_a_family(sub, parent->group))
            continue;
        sub = run_on(sub);
        size_t strength = leads_to_incumbent(sub.text) ? 2 * sub.count : sub.count;
        children[count++] = (struct branch){sub, parent, parent->depth + 1, .strength = strength,
                                            .unclaimed = sub.count};
        tree.count++;
    }
    qsort(children, count, sizeof *children, stronger_first);
    for (unsigned rank = 0; rank < count; rank++)
        children[rank].rank = rank;
}

/* Keys that are only read, such as those loaded at the start, keep their prefix this way. */
static void add_lingering(struct branch *root)
{
    for (unsigned number = 1; number < POLICY_PREFIXES; number++) {
        const struct prefix *prefix = &tree.sample->incumbents->by_number[number];
        if (prefix->text.length && !prefix->is_named && !tree.has_met[number] &&
            tree.sample->may_linger[number])
            tree.branches[tree.count++] = (struct branch){
                {.text = prefix_bytes(&prefix->text)}, root, prefix->depth, .rank = MOST_BRANCHES};
    }
}

/* Choosing */

static int earlier_turn_first(const void *one, const void *other)
{
    const struct branch *a = *(struct branch *const *)one, *b = *(struct branch *const *)other;
    if (a->depth != b->depth)
        return a->depth < b->depth ? -1 : 1;
    if (a->rank != b->rank)
        return a->rank < b->rank ? -1 : 1;
    return stronger_first(a, b);
}

/* A branch that takes the last of its parent's keys takes its number too. Returns the room left. */
static size_t offer(struct branch *branch, size_t room)
{
    struct branch *parent = branch->parent;
    bool replaces_parent = parent->is_chosen &&
                           are_too_few(parent->unclaimed - branch->group.count, parent->group.text);
    if (!parent->was_reached || (room == 0 && !replaces_parent))
        return room;
    branch->is_chosen = branch->was_reached = true;
    parent->unclaimed -= branch->group.count;
    parent->is_chosen &= !replaces_parent;
    return replaces_parent ? room : room - 1;
}

size_t branches_choose(const struct branch_sample *sample, size_t room,
                       struct branch_choice choices[MOST_PREFIXES])
{
    assert(room <= MOST_PREFIXES);
    qsort(sample->keys, sample->count, sizeof *sample->keys, compare_keys);
    struct branch root = {{sample->keys, sample->count, bytes_of("")},
                          .unclaimed = sample->count,
                          .was_reached = true};
    tree.sample = sample;
    tree.count = 0;
    memset(tree.has_met, 0, sizeof tree.has_met);
    add_children(&root);
    for (size_t i = 0; i < tree.count; i++)
        add_children(&tree.branches[i]);
    add_lingering(&root);

    struct branch *turns[MOST_BRANCHES + MOST_PREFIXES];
    for (size_t i = 0; i < tree.count; i++)
        turns[i] = &tree.branches[i];
    qsort(turns, tree.count, sizeof(struct branch *), earlier_turn_first);
    for (size_t i = 0; i < tree.count; i++)
        room = offer(turns[i], room);

    size_t count = 0;
    for (size_t i = 0; i < tree.count; i++)
        if (turns[i]->is_chosen)
            choices[count++] = (struct branch_choice){turns[i]->group.text, turns[i]->depth,
                                                      turns[i]->group.count == 0};
    return count;
}
