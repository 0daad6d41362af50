#include "server/types/collection_layout.h"

#include <math.h>

#include "server/types/intset.h"

struct bytes collection_packed(const struct collection *collection)
{
    if (collection_is_table(collection))
        return (struct bytes){0};
    const void *contents = collection_contents(collection);
    return collection_is_intset(collection) ? intset_bytes(contents) : listpack_bytes(contents);
}

double collection_parse_score(struct listpack_value value)
{
    double score;
    if (!value.string.data)
        return (double)value.integer;
    return number_parse_double(value.string, &score) ? score : NAN;
}

size_t collection_read_packed(const struct collection *collection, size_t at,
                              struct element *element)
{
    const uint8_t *pack = collection_contents(collection);
    unsigned shape = collection_shape(collection);
    element->member = listpack_text(listpack_read(pack, &at), element->member_space);
    element->value = shape == SHAPE_VALUES
                         ? listpack_text(listpack_read(pack, &at), element->value_space)
                         : bytes_of("");
    element->score = shape == SHAPE_SCORES ? collection_parse_score(listpack_read(pack, &at)) : 1;
    return at;
}

void collection_read_entry(const struct collection *collection, const struct dict_entry *entry,
                           struct element *element)
{
    unsigned shape = collection_shape(collection);
    element->member = dict_key(entry);
    element->value = (struct bytes){entry->data, shape == SHAPE_VALUES ? entry->payload_size : 0};
    element->score = shape == SHAPE_SCORES ? *(const double *)dict_payload(entry) : 1;
}
