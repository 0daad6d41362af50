/*
 * Replaces the function through which Lua makes every string.
 *
 * Lua keeps one copy of each string, and hashes at most 32 of its bytes to find it. Records that
 * differ only in an id then share a chain, there and in every table, and cost quadratic time.
 *
 * The hash cannot be changed from outside, so this knows the layout of three of Lua's structures.
 * They are fixed: 5.1.5, of 2012, is the last release of its line.
 */
#include <limits.h>
#include <stdint.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "server/script/heap.h"
#include "server/script/internals.h"
#include "server/script/interrupt.h"

enum {
    LONGEST_HASHED_BY_BYTE = 256,
    MOST_STRINGS_PER_BUCKET = 4,
    /* The collector marks with two whites in turn. What has the old one is about to be freed. */
    WHITES = 3
};

struct object_header {
    void *next;
    unsigned char type, marks;
};

struct string {
    struct string *next;
    unsigned char type, marks, keyword;
    uint32_t hash;
    size_t length;
    char text[];
};

/* These two give only the first fields. */

struct shared_state {
    struct string **buckets;
    uint32_t string_count;
    int bucket_count;
    lua_Alloc allocate;
    void *allocator_context;
    unsigned char current_white;
};

struct thread_state {
    struct object_header header;
    void *top, *base;
    struct shared_state *shared;
};

static struct shared_state *shared_state_of(lua_State *lua)
{
    return ((struct thread_state *)lua)->shared;
}

/*
 * The hash decides the order of pairs(), and so of cjson.encode(). This one gives the order that
 * Redis has, except for strings so long that a byte at a time would be slow.
 */
static uint32_t hash_of(const char *text, size_t length)
{
    if (length > LONGEST_HASHED_BY_BYTE)
        return (uint32_t)XXH3_64bits(text, length);
    uint32_t hash = (uint32_t)length;
    while (length-- > 0)
        hash ^= (hash << 5) + (hash >> 2) + (unsigned char)text[length];
    return hash;
}

static struct string **bucket_of(const struct shared_state *shared, uint32_t hash)
{
    return &shared->buckets[hash & (uint32_t)(shared->bucket_count - 1)];
}

void __real_luaS_resize(lua_State *lua, int count), __wrap_luaS_resize(lua_State *lua, int count);

static void rehash(lua_State *lua, void *bucket_count)
{
    __real_luaS_resize(lua, *(int *)bucket_count);
}

/*
 * Any number of buckets will do, so a refusal is no error. The collector allocates the smaller
 * table before it frees the larger, and if that were an error no collection could ever finish.
 */
__attribute__((used)) void __wrap_luaS_resize(lua_State *lua, int count)
{
    int status = luaD_rawrunprotected(lua, rehash, &count);
    if (status != 0 && shared_state_of(lua)->bucket_count == 0)
        luaD_throw(lua, status);
}

/* Growth that the limit has put off must not happen as soon as the limit is lifted. */
static bool needs_more_buckets(const struct shared_state *shared)
{
    size_t buckets = (size_t)shared->bucket_count;
    return shared->string_count > buckets && buckets < INT_MAX / 2 &&
           (heap_would_fit(2 * buckets * sizeof(void *)) ||
            shared->string_count > MOST_STRINGS_PER_BUCKET * buckets);
}

static struct string *add(lua_State *lua, struct bytes text, uint32_t hash)
{
    struct shared_state *shared = shared_state_of(lua);
    struct string *string = luaM_realloc_(lua, NULL, 0, sizeof *string + text.length + 1);
    struct string **bucket = bucket_of(shared, hash);
    *string =
        (struct string){*bucket, LUA_TSTRING, shared->current_white & WHITES, 0, hash, text.length};
    memcpy(string->text, text.data, text.length);
    string->text[text.length] = '\0';
    *bucket = string;
    shared->string_count++;
    if (needs_more_buckets(shared))
        __wrap_luaS_resize(lua, shared->bucket_count * 2);
    return string;
}

struct string *__wrap_luaS_newlstr(lua_State *lua, const char *text, size_t length);

__attribute__((used)) struct string *__wrap_luaS_newlstr(lua_State *lua, const char *text,
                                                         size_t length)
{
    const struct shared_state *shared = shared_state_of(lua);
    text = length > 0 ? text : ""; /* an empty one may be NULL */
    if (length > LONGEST_HASHED_BY_BYTE)
        interrupt_note_string(lua, length);
    uint32_t hash = hash_of(text, length);
    for (struct string *string = *bucket_of(shared, hash); string; string = string->next) {
        if (string->hash != hash || string->length != length ||
            memcmp(string->text, text, length) != 0)
            continue;
        if (string->marks & ~shared->current_white & WHITES)
            string->marks ^= WHITES;
        return string;
    }
    return add(lua, (struct bytes){text, length}, hash);
}
