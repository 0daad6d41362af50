#include "server/script/libraries.h"

#include <ctype.h>
#include <stdatomic.h>

#include "protocol/rdb/reader.h"
#include "server/base/counters.h"
#include "server/base/memory.h"
#include "server/script/heap.h"
#include "server/script/interpreter.h"
#include "server/script/quota.h"
#include "server/types/dict.h"

/* Both hold pointers. The keys of the functions are in lower case. */
struct catalog {
    struct dict libraries, functions;
    size_t memory, charge;
    bool is_saved; /* its libraries come from a snapshot */
};

static struct catalog loaded;
static _Atomic size_t library_count, function_count, memory;

static void *look_up(const struct dict *dict, struct bytes key)
{
    struct dict_entry *entry = dict_find(dict, key);
    return entry ? *(void **)dict_payload(entry) : NULL;
}

static void enter(struct dict *dict, struct bytes key, void *value)
{
    *(void **)dict_payload(dict_put(dict, key, sizeof value, NULL)) = value;
}

static void *next_value(const struct dict *dict, struct dict_iterator *iterator)
{
    struct dict_entry *entry = dict_next(dict, iterator);
    return entry ? *(void **)dict_payload(entry) : NULL;
}

/* The result lasts until the next call. */
static struct bytes lower_case(struct bytes name)
{
    static char *space;
    static size_t capacity;
    if (name.length >= capacity)
        space = memory_resize(space, capacity = name.length + 1);
    for (size_t i = 0; i < name.length; i++)
        space[i] = (char)tolower((unsigned char)name.data[i]);
    return (struct bytes){space, name.length};
}

static struct bytes key_of(const struct function *function)
{
    return lower_case(bytes_of(function->script.name));
}

/* Catalogs */

static size_t longest_function_name;

static void add(struct catalog *catalog, struct library *library)
{
    enter(&catalog->libraries, bytes_of(library->name), library);
    struct function *function;
    STAILQ_FOREACH (function, &library->functions, link) {
        struct bytes key = key_of(function);
        enter(&catalog->functions, key, function);
        if (key.length > longest_function_name)
            longest_function_name = key.length;
    }
    catalog->memory += library->memory;
    catalog->charge += library->charge;
}

static bool discard(struct catalog *catalog, struct bytes name)
{
    struct library *library = look_up(&catalog->libraries, name);
    if (!library)
        return false;
    struct function *function;
    STAILQ_FOREACH (function, &library->functions, link)
        dict_remove(&catalog->functions, key_of(function));
    dict_remove(&catalog->libraries, name);
    catalog->memory -= library->memory;
    catalog->charge -= library->charge;
    library_destroy(library);
    return true;
}

/* Hands each library on, and leaves the catalog empty. */
static void drain(struct catalog *catalog, void (*take)(struct library *library))
{
    struct dict_iterator iterator = {0};
    for (struct library *library; (library = next_value(&catalog->libraries, &iterator));)
        take(library);
    dict_clear(&catalog->libraries);
    dict_clear(&catalog->functions);
    catalog->memory = catalog->charge = 0;
}

/* `leaving`, unless it is NULL, names libraries whose functions are about to go. */
static bool has_free_names(const struct library *library, const struct catalog *catalog,
                           const struct catalog *leaving, struct reply *reply)
{
    struct function *function;
    STAILQ_FOREACH (function, &library->functions, link) {
        const struct function *rival = look_up(&catalog->functions, key_of(function));
        if (rival && !(leaving && look_up(&leaving->libraries, bytes_of(rival->library->name)))) {
            reply_error(reply, "ERR Function %s already exists", function->script.name);
            return false;
        }
    }
    return true;
}

/* Changes are staged in a catalog of their own, so that a failure leaves no trace. */

static struct library *stage(struct catalog *staged, struct bytes source,
                             const struct catalog *not_in, struct reply *reply)
{
    struct library *library = library_create(source, staged->is_saved, reply);
    if (!library)
        return NULL;
    if (look_up(&not_in->libraries, bytes_of(library->name))) {
        reply_error(reply, "ERR Library '%s' already exists", library->name);
    } else if (has_free_names(library, staged, NULL, reply)) {
        add(staged, library);
        return library;
    }
    library_destroy(library);
    return NULL;
}

static bool can_join(const struct catalog *staged, enum library_policy policy, struct reply *reply)
{
    struct dict_iterator iterator = {0};
    for (struct library *library; (library = next_value(&staged->libraries, &iterator));) {
        if (policy == LIBRARIES_APPEND && look_up(&loaded.libraries, bytes_of(library->name))) {
            reply_error(reply, "ERR Library %s already exists", library->name);
            return false;
        }
        if (!has_free_names(library, &loaded, staged, reply))
            return false;
    }
    return true;
}

/* The quota has been charged for the staged libraries. A change that frees memory always fits. */
static bool fits_quota(const struct catalog *staged, enum library_policy policy,
                       struct reply *reply)
{
    size_t leaving = 0;
    struct dict_iterator iterator = {0};
    for (struct library *library; (library = next_value(&staged->libraries, &iterator));) {
        const struct library *old = look_up(&loaded.libraries, bytes_of(library->name));
        leaving += old ? old->charge : 0;
    }
    if (policy == LIBRARIES_FLUSH)
        leaving = loaded.charge;
    if (staged->is_saved || staged->charge <= leaving ||
        quota_used(QUOTA_LOADED) - leaving <= quota_limit(QUOTA_LOADED))
        return true;
    reply_error(reply, "ERR " QUOTA_REFUSAL);
    return false;
}

static void publish_change(void)
{
    library_count = loaded.libraries.count;
    function_count = loaded.functions.count;
    memory = loaded.memory;
    counter_add(COUNTER_CHANGES, 1);
}

static void install(struct library *library)
{
    add(&loaded, library);
}

static bool commit(struct catalog *staged, enum library_policy policy, struct reply *reply)
{
    if ((policy != LIBRARIES_FLUSH && !can_join(staged, policy, reply)) ||
        !fits_quota(staged, policy, reply)) {
        drain(staged, library_destroy);
        return false;
    }
    if (policy == LIBRARIES_FLUSH)
        drain(&loaded, library_destroy);
    struct dict_iterator iterator = {0};
    for (struct library *library; (library = next_value(&staged->libraries, &iterator));)
        discard(&loaded, bytes_of(library->name));
    drain(staged, install);
    publish_change();
    return true;
}

static const struct library *load(struct catalog *staged, struct bytes source,
                                  enum library_policy policy, struct reply *reply)
{
    const struct library *library =
        stage(staged, source, policy == LIBRARIES_APPEND ? &loaded : staged, reply);
    return library && commit(staged, policy, reply) ? library : NULL;
}

const struct library *libraries_load(struct bytes source, enum library_policy policy,
                                     struct reply *reply)
{
    return load(&(struct catalog){0}, source, policy, reply);
}

bool libraries_load_saved(struct bytes source, enum library_policy policy, struct reply *reply)
{
    return load(&(struct catalog){.is_saved = true}, source, policy, reply) != NULL;
}

static void collect(lua_State *lua, void *unused)
{
    (void)unused;
    heap_collect(lua);
}

static void finish_removal(void)
{
    publish_change();
    interpreter_enter(collect, NULL, NULL);
}

bool libraries_delete(struct bytes name)
{
    if (!discard(&loaded, name))
        return false;
    finish_removal();
    return true;
}

void libraries_flush(void)
{
    if (loaded.libraries.count == 0)
        return;
    drain(&loaded, library_destroy);
    finish_removal();
}

/* Reading */

void libraries_each(void (*visit)(void *context, const struct library *library), void *context)
{
    struct dict_iterator iterator = {0};
    for (struct library *library; (library = next_value(&loaded.libraries, &iterator));)
        visit(context, library);
}

const struct script *libraries_find_function(struct bytes name)
{
    const struct function *function =
        name.length <= longest_function_name ? look_up(&loaded.functions, lower_case(name)) : NULL;
    return function ? &function->script : NULL;
}

struct library_totals libraries_totals(void)
{
    return (struct library_totals){library_count, function_count, memory};
}

/* Payloads */

static void write_library(void *writer, const struct library *library)
{
    rdb_write_byte(writer, RDB_FUNCTION);
    rdb_write_string(writer, library->source);
}

void libraries_write(struct rdb_writer *writer)
{
    libraries_each(write_library, writer);
}

void libraries_dump(struct reply *reply)
{
    struct rdb_writer writer = {.compresses = true};
    libraries_write(&writer);
    rdb_write_payload_footer(&writer);
    reply_bulk(reply, buffer_bytes(&writer.buffer));
    reply->buffer.failed |= writer.buffer.failed;
    buffer_release(&writer.buffer);
}

static bool stage_next(struct catalog *staged, struct rdb_reader *reader, struct reply *reply)
{
    /* Whatever they replace, these are too many already. */
    if (staged->charge > quota_limit(QUOTA_LOADED) + loaded.charge) {
        reply_error(reply, "ERR " QUOTA_REFUSAL);
        return false;
    }
    if (rdb_read_byte(reader) != RDB_FUNCTION) {
        reply_error(reply, "ERR given type is not a function");
        return false;
    }
    struct buffer space = {0};
    struct bytes source = rdb_read_string(reader, &space);
    if (reader->failed)
        reply_error(reply, "ERR can not read data type: %s", reader->fault);
    bool is_staged = !reader->failed && stage(staged, source, staged, reply);
    buffer_release(&space);
    return is_staged;
}

bool libraries_restore(struct bytes payload, enum library_policy policy, struct reply *reply)
{
    struct rdb_reader reader = {0};
    if (!rdb_open_payload(&reader, payload)) {
        reply_error(reply, "ERR DUMP payload version or checksum are wrong");
        return false;
    }
    struct catalog staged = {0};
    while (rdb_bytes_left(&reader) > 0) {
        if (!stage_next(&staged, &reader, reply)) {
            drain(&staged, library_destroy);
            return false;
        }
    }
    return commit(&staged, policy, reply);
}
