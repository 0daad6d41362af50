#include "server/access/clauses.h"

#include "server/base/memory.h"

void clauses_add(struct clauses *list, struct clause clause)
{
    clause.text.data = memory_duplicate(clause.text);
    list->at = memory_resize(list->at, (list->count + 1) * sizeof *list->at);
    list->at[list->count++] = clause;
}

struct clause *clauses_find(const struct clauses *list, struct bytes text)
{
    for (size_t i = 0; i < list->count; i++)
        if (bytes_equal(list->at[i].text, text))
            return &list->at[i];
    return NULL;
}

bool clauses_remove(struct clauses *list, struct bytes text)
{
    struct clause *clause = clauses_find(list, text);
    if (!clause)
        return false;
    memory_free((char *)clause->text.data);
    list->count--;
    memmove(clause, clause + 1, (size_t)(list->at + list->count - clause) * sizeof *clause);
    return true;
}

void clauses_clear(struct clauses *list)
{
    for (size_t i = 0; i < list->count; i++)
        memory_free((char *)list->at[i].text.data);
    memory_free(list->at);
    *list = (struct clauses){0};
}

struct clauses clauses_copy(const struct clauses *list)
{
    struct clauses copy = {0};
    for (size_t i = 0; i < list->count; i++)
        clauses_add(&copy, list->at[i]);
    return copy;
}
