/* What the tests of the data types share. */
#pragma once

#include "server/types/collection.h"

/* A text of its own for each number: integers of every width, short and, if asked, long strings. */
struct bytes sample_text(size_t number, bool may_be_long);

/* A listpack of the words of `text`. It lasts until the next call. */
const uint8_t *sample_listpack(const char *text);

/* Checks `bytes` against a walk of all that the collection holds, and the packed form's syntax. */
void check_storage(const struct collection *collection);
/* Returns a copy, having destroyed the original. */
void *replace_with_copy(struct object *object);

#define ENCODING(value) (((struct object *)(value))->type->encoding((struct object *)(value)))
#define DESTROY(value) (((struct object *)(value))->type->destroy((struct object *)(value)))
