#include "server/snapshot/template_codec.h"

#include <inttypes.h>

#include "protocol/listpack.h"
#include "server/base/memory.h"
#include "server/base/text.h"
#include "server/types/hash.h"

enum {
    NAMES_PACKED,
    NAMES_ONE_BY_ONE
};

struct hash_template {
    struct tree_node order;
    uint64_t id;
    size_t offset; /* of its count of names */
};

/* Names or values: the entries of a listpack if there is one, or else a reader's next strings. */
struct strings {
    struct rdb_reader *reader;
    struct buffer *space;
    const uint8_t *pack;
    size_t at, count;
    char digits[INTEGER_TEXT_SIZE];
};

static struct bytes next_string(struct strings *strings)
{
    return strings->pack
               ? listpack_text(listpack_read(strings->pack, &strings->at), strings->digits)
               : rdb_read_string(strings->reader, strings->space);
}

static void open_pack(struct strings *strings, struct rdb_reader *reader)
{
    struct bytes pack = rdb_read_listpack(reader, strings->space);
    if (!listpack_validate(pack)) {
        rdb_fail(reader, "a listpack is malformed");
        return;
    }
    strings->pack = (const uint8_t *)pack.data;
    strings->at = LISTPACK_FIRST;
    strings->count = listpack_count(strings->pack);
}

/* Templates */

static int compare_id(const void *id, const void *node)
{
    uint64_t a = *(const uint64_t *)id, b = ((const struct hash_template *)node)->id;
    return (a > b) - (a < b);
}

/* Checks a count and that many names, and returns the offset at which they began. */
static size_t pass_names(struct decoder *decoder)
{
    struct rdb_reader *reader = &decoder->reader;
    size_t offset = reader->at;
    for (size_t left = rdb_read_count(reader); left > 0 && !reader->failed; left--)
        rdb_read_string(reader, &decoder->spaces[0]);
    return offset;
}

void template_define(struct decoder *decoder)
{
    uint64_t id = rdb_read_length(&decoder->reader);
    size_t offset = pass_names(decoder);
    decoder->templates.compare = compare_id;
    if (tree_find(&decoder->templates, &id))
        rdb_fail(&decoder->reader, "hash template %" PRIu64 " repeats", id);
    if (decoder->reader.failed)
        return;
    struct hash_template *template = memory_alloc(sizeof *template);
    *template = (struct hash_template){.id = id, .offset = offset};
    tree_insert(&decoder->templates, &id, template);
}

void templates_release(struct decoder *decoder)
{
    for (struct hash_template *template; (template = tree_first(&decoder->templates));) {
        tree_remove(&decoder->templates, template);
        memory_free(template);
    }
}

/* Hashes */

static void open_names_at(struct strings *names, size_t offset)
{
    names->reader->at = offset;
    names->count = rdb_read_count(names->reader);
}

static void open_own_names(struct decoder *decoder, struct strings *names)
{
    uint64_t form = rdb_read_length(&decoder->reader);
    if (form == NAMES_PACKED)
        open_pack(names, &decoder->reader);
    else if (form == NAMES_ONE_BY_ONE)
        open_names_at(names, pass_names(decoder));
    else
        rdb_fail(&decoder->reader, "a hash's names have the unknown form %" PRIu64, form);
}

static void open_shared_names(struct decoder *decoder, struct strings *names, uint64_t id)
{
    const struct hash_template *template = tree_find(&decoder->templates, &id);
    if (template)
        open_names_at(names, template->offset);
    else
        rdb_fail(&decoder->reader, "there is no hash template %" PRIu64, id);
}

/* Returns the ID that comes before them. */
static uint64_t open_packed_values(struct strings *values)
{
    int64_t id = 0;
    open_pack(values, values->reader);
    if (values->count > 0 && number_parse_integer(next_string(values), &id))
        values->count--;
    else
        rdb_fail(values->reader, "a hash's values do not begin with a template's ID");
    return (uint64_t)id;
}

void *template_decode_hash(struct decoder *decoder, enum rdb_type type)
{
    struct rdb_reader *reader = &decoder->reader, names_reader = {.input = reader->input};
    struct strings names = {&names_reader, .space = &decoder->spaces[0]};
    struct strings values = {reader, .space = &decoder->spaces[1]};
    bool has_own_names = type == RDB_HASH_NAMES || type == RDB_HASH_NAMES_LISTPACK;
    bool is_packed = type == RDB_HASH_NAMES_LISTPACK || type == RDB_HASH_TEMPLATE_LISTPACK;

    if (has_own_names)
        open_own_names(decoder, &names);
    uint64_t id = is_packed ? open_packed_values(&values) : 0;
    if (!has_own_names)
        open_shared_names(decoder, &names, is_packed ? id : rdb_read_length(reader));
    if (is_packed && values.count != names.count)
        rdb_fail(reader, "a hash has %zu name%s and %zu value%s", names.count, PLURAL(names.count),
                 values.count, PLURAL(values.count));

    struct hash *hash = hash_create();
    for (size_t left = names.count; left > 0 && !reader->failed; left--) {
        struct bytes name = next_string(&names), value = next_string(&values);
        if (names_reader.failed) /* for want of memory, since they have been read before */
            rdb_fail_for_memory(reader, names.space->capacity);
        if (!reader->failed && decoder_may_keep(decoder, name.length + value.length, 2) &&
            decoder_builds(decoder) && !hash_set(hash, name, value))
            rdb_fail(reader, "a hash's field repeats");
    }
    return hash;
}
