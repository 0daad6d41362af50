#include "protocol/rdb/unsupported.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    TIME_SIZE = 8,
    MODULE_CLASS_SIZE = 4,
    /* A module's ID is nine letters of six bits each, and then the version of its encoding. */
    MODULE_NAME_LENGTH = 9,
    MODULE_LETTER_BITS = 6
};

enum module_tag {
    MODULE_END,
    MODULE_SIGNED,
    MODULE_UNSIGNED,
    MODULE_FLOAT,
    MODULE_DOUBLE,
    MODULE_STRING
};

enum array_tag {
    ARRAY_STRING,
    ARRAY_INTEGER,
    ARRAY_DOUBLE,
    ARRAY_SHORT_STRING
};

typedef void skipper(struct rdb_reader *reader, struct buffer *space);

static void skip_times(size_t count, skipper *skip, struct rdb_reader *reader, struct buffer *space)
{
    for (; count > 0 && !reader->failed; count--)
        skip(reader, space);
}

/* Modules */

static void skip_module_values(struct rdb_reader *reader, struct buffer *space)
{
    for (uint64_t tag; (tag = rdb_read_length(reader)) != MODULE_END;) {
        if (tag == MODULE_SIGNED || tag == MODULE_UNSIGNED)
            rdb_read_length(reader);
        else if (tag == MODULE_FLOAT || tag == MODULE_DOUBLE)
            rdb_read_raw(reader, tag == MODULE_FLOAT ? sizeof(float) : sizeof(double));
        else if (tag == MODULE_STRING)
            rdb_read_string(reader, space);
        else
            rdb_fail(reader, "a module's value has the unknown tag %" PRIu64, tag);
    }
}

static void skip_module(struct rdb_reader *reader, struct buffer *space)
{
    rdb_read_length(reader);
    skip_module_values(reader, space);
}

static void skip_module_class(struct rdb_reader *reader, struct buffer *space)
{
    rdb_read_raw(reader, MODULE_CLASS_SIZE);
    skip_module_values(reader, space);
}

static void skip_module_classes(struct rdb_reader *reader, struct buffer *space)
{
    skip_times(rdb_read_count(reader), skip_module_class, reader, space);
}

/* Reads ahead in a copy of the reader. The name is empty if the bytes end first. */
static void peek_module_name(struct rdb_reader reader, char name[MODULE_NAME_LENGTH + 1])
{
    static const char letters[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
    uint64_t id = rdb_read_length(&reader);
    for (size_t i = 0; i < MODULE_NAME_LENGTH; i++, id <<= MODULE_LETTER_BITS)
        name[i] = letters[id >> (64 - MODULE_LETTER_BITS)];
    name[reader.failed ? 0 : MODULE_NAME_LENGTH] = '\0';
}

/* Other types */

static void skip_array_element(struct rdb_reader *reader, struct buffer *space)
{
    rdb_read_length(reader); /* its index */
    uint64_t tag = rdb_read_length(reader);
    if (tag == ARRAY_STRING || tag == ARRAY_SHORT_STRING)
        rdb_read_string(reader, space);
    else if (tag == ARRAY_INTEGER || tag == ARRAY_DOUBLE)
        rdb_read_raw(reader, sizeof(uint64_t));
    else
        rdb_fail(reader, "an array's element has the unknown tag %" PRIu64, tag);
}

static void skip_array(struct rdb_reader *reader, struct buffer *space)
{
    size_t count = rdb_read_count(reader);
    bool has_cursor = rdb_read_length(reader);
    if (has_cursor)
        rdb_read_length(reader);
    skip_times(count, skip_array_element, reader, space);
}

static void skip_length_and_string(struct rdb_reader *reader, struct buffer *space)
{
    rdb_read_length(reader);
    rdb_read_string(reader, space);
}

static void skip_packed_set(struct rdb_reader *reader, struct buffer *space)
{
    rdb_read_raw(reader, TIME_SIZE);
    rdb_read_string(reader, space);
}

static void skip_set(struct rdb_reader *reader, struct buffer *space)
{
    rdb_read_raw(reader, TIME_SIZE);
    skip_times(rdb_read_count(reader), skip_length_and_string, reader, space);
}

static void skip_pair(struct rdb_reader *reader, struct buffer *space)
{
    rdb_read_string(reader, space);
    rdb_read_string(reader, space);
}

static void skip_path(struct rdb_reader *reader, struct buffer *space)
{
    rdb_read_string(reader, space);
    skip_times(rdb_read_count(reader), skip_pair, reader, space);
}

static void skip_path_hash(struct rdb_reader *reader, struct buffer *space)
{
    skip_times(rdb_read_count(reader), skip_path, reader, space);
}

static void skip_nothing(struct rdb_reader *reader, struct buffer *space)
{
    (void)reader, (void)space;
}

static const struct kind {
    unsigned type;
    const char *name;
    skipper *skip; /* NULL if only its writer knows where it ends */
    bool has_key, names_module;
} kinds[] = {
    {RDB_MODULE_1, "a value of the module type", NULL, .has_key = true, .names_module = true},
    {RDB_MODULE_2, "a value of the module type", skip_module, .has_key = true,
     .names_module = true},
    {RDB_ARRAY, "an array", skip_array, .has_key = true},
    {RDB_ROARING_BITMAP, "a roaring bitmap", skip_length_and_string, .has_key = true},
    {RDB_SET_LISTPACK_TTLS, "a set whose members expire", skip_packed_set, .has_key = true},
    {RDB_SET_TTLS, "a set whose members expire", skip_set, .has_key = true},
    {RDB_VALKEY_PATH_HASH, "a path hash", skip_path_hash, .has_key = true},
    {RDB_VALKEY_SET_TTLS, "a set whose members expire", NULL, .has_key = true},

    {RDB_MODULE_DATA, "data of the module type", skip_module, .names_module = true},
    {RDB_KEY_MODULE_DATA, "a module's data about a key", .skip = skip_module_classes},
    {RDB_BLESSED, "the mark of a blessed key", .skip = skip_nothing},
    {RDB_PRERELEASE_FUNCTION, "a function in the form of 7.0's release candidates", .skip = NULL},
    {RDB_VALKEY_COMMAND, "a command for a replica", .skip = NULL},
    {0, "data of an unknown kind", .skip = NULL},
};

static const struct kind *kind_of(unsigned type)
{
    const struct kind *kind = kinds;
    while (kind->type && kind->type != type)
        kind++;
    return kind;
}

bool rdb_unsupported_has_key(unsigned type)
{
    return kind_of(type)->has_key;
}

bool rdb_can_skip(unsigned type)
{
    return kind_of(type)->skip;
}

void rdb_skip(struct rdb_reader *reader, unsigned type, struct buffer *space)
{
    kind_of(type)->skip(reader, space);
}

static bool refuse(struct rdb_reader *reader, unsigned type, const char *name, const char *module)
{
    const char *product = reader->dialect == RDB_DIALECT_VALKEY ? "Valkey" : "Redis";
    reader->is_unsupported |= !reader->failed;
    return rdb_fail(reader, "%s wrote %s%s%s (type %u in RDB version %u), which is not supported",
                    *reader->writer ? reader->writer : product, name, *module ? " " : "", module,
                    type % RDB_VALKEY, reader->version);
}

bool rdb_refuse(struct rdb_reader *reader, unsigned type)
{
    char module[MODULE_NAME_LENGTH + 1] = "";
    if (kind_of(type)->names_module)
        peek_module_name(*reader, module);
    return refuse(reader, type, kind_of(type)->name, module);
}

void rdb_refuse_layout(struct rdb_reader *reader, unsigned type)
{
    reader->failed = false;
    refuse(reader, type, "a value in a new layout", "");
}
