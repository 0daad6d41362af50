#include "tests/unit/types_support.h"

#include "server/base/memory.h"
#include "server/types/collection_layout.h"
#include "server/types/intset.h"
#include "server/types/skiplist.h"
#include "tests/support/test.h"

enum {
    SAMPLE_TEXTS = 4096
};

static const char *make_text(size_t number, bool is_long)
{
    if (is_long)
        return test_format("%0*zu.", 64 + (int)(number * number % 5000), number);
    if (number % 2)
        return number == 1 ? "" : test_format("m%zu", number);
    long long magnitude = (long long)(number | 1) << (number % 5 * 12);
    return test_format("%lld", number % 4 ? magnitude : -magnitude);
}

struct bytes sample_text(size_t number, bool may_be_long)
{
    static struct bytes texts[SAMPLE_TEXTS][2];
    CHECK(number < SAMPLE_TEXTS);
    bool is_long = may_be_long && number % 32 == 31;
    if (!texts[number][is_long].data)
        texts[number][is_long] = bytes_of(make_text(number, is_long));
    return texts[number][is_long];
}

const uint8_t *sample_listpack(const char *text)
{
    static uint8_t pack[1024];
    listpack_init(pack);
    while (*text) {
        size_t length = strcspn(text, " "), end = listpack_end(pack);
        /* A quote keeps digits as a string, as another program's file might. */
        struct listpack_value value = listpack_value_of((struct bytes){text, length});
        if (*text == '\'')
            value.string = (struct bytes){text + 1, length - 1};
        listpack_apply(pack, &(struct listpack_edit){end, end, 0, &value, 1});
        text += length + (text[length] == ' ');
    }
    return pack;
}

static size_t pointer_array_bytes(size_t used)
{
    size_t slots = 1;
    while (slots < used)
        slots *= 2;
    return used ? memory_footprint(slots * sizeof(void *)) : 0;
}

static size_t recount_dict(const struct dict *dict)
{
    size_t segments = (dict->bucket_count + 511) / 512;
    size_t bytes = pointer_array_bytes(segments) +
                   segments * pointer_array_bytes(segments > 1 ? 512 : dict->bucket_count);
    struct dict_iterator iterator = {0};
    for (const struct dict_entry *entry; (entry = dict_next(dict, &iterator));)
        bytes += memory_footprint(sizeof *entry + entry->payload_size + entry->key_length);
    return bytes;
}

void check_storage(const struct collection *collection)
{
    size_t bytes = memory_footprint(sizeof *collection);
    struct bytes packed = collection_packed(collection);
    if (packed.data) {
        CHECK(collection_is_intset(collection) ? intset_validate(packed)
                                               : listpack_validate(packed));
        bytes += memory_footprint(packed.length);
    } else {
        size_t order = collection_shape(collection) == SHAPE_SCORES ? sizeof(struct skiplist) : 0;
        bytes += memory_footprint(sizeof(struct dict) + order) +
                 recount_dict(collection_contents(collection));
    }
    CHECK_INT(collection->object.bytes, bytes);
}

void *replace_with_copy(struct object *object)
{
    struct object *copy = object->type->copy(object);
    CHECK_TEXT(ENCODING(copy), ENCODING(object));
    DESTROY(object);
    return copy;
}
