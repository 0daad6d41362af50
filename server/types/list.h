/*
 * The list: a chain of listpacks, each within list-max-listpack-size. Work at either end takes
 * constant time, and an index is found from the nearer end, a listpack at a step.
 *
 * Indexes count from 0 at the head, and they and ranges must lie within the list. Bytes that are
 * read from a list last until it changes, and must not be passed to a call that changes it. A list
 * may be empty; removing the key is the caller's job. To pop, read and then list_remove_range().
 */
#pragma once

#include "protocol/number.h"
#include "server/types/list_layout.h"
#include "server/types/range.h"

enum list_end {
    LIST_HEAD_END,
    LIST_TAIL_END
};

extern const struct object_type list_type;

struct list *list_create(void);

void list_push(struct list *list, enum list_end end, struct bytes value);
/* The value takes this index, which may be the count. */
void list_insert(struct list *list, size_t index, struct bytes value);
void list_set(struct list *list, size_t index, struct bytes value);
/* The result may lie in `space`. */
struct bytes list_get(const struct list *list, size_t index, char space[INTEGER_TEXT_SIZE]);
/* Moves the element at one end to the other: LMOVE within one list. */
void list_rotate(struct list *list, enum list_end from);

void list_remove_range(struct list *list, struct range range);
/* Removes all but the range. */
void list_trim(struct list *list, struct range kept);
/* Removes up to `limit` equal elements, those nearest to `from` first, and returns how many. */
size_t list_remove_equal(struct list *list, struct bytes value, size_t limit, enum list_end from);

struct list_iterator {
    size_t index; /* of the element last returned or found */
    size_t left;
    bool reverse;
    const struct list_node *node;
    size_t at;
    char space[INTEGER_TEXT_SIZE];
};

/* With `reverse`, it begins at the range's last element. The list must not change meanwhile. */
struct list_iterator list_iterate(const struct list *list, struct range range, bool reverse);
/* The value lasts until the next call. */
bool list_next(struct list_iterator *iterator, struct bytes *value);
/* Moves on to the next equal element, for LPOS and LINSERT. */
bool list_find_next(struct list_iterator *iterator, struct bytes value);

size_t list_listpack_count(const struct list *list);
/* Gives the listpacks from head to tail, none of them empty. `*position` starts as NULL. */
bool list_next_listpack(const struct list *list, const struct list_node **position,
                        struct bytes *pack);
/* Appends a copy of the entries of a listpack that passed listpack_validate(). */
void list_append_listpack(struct list *list, const uint8_t *pack);
