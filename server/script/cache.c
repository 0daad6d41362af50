#include "server/script/cache.h"

#include <ctype.h>
#include <stdatomic.h>

#include "server/base/macros.h"
#include "server/base/memory.h"
#include "server/script/heap.h"
#include "server/script/interpreter.h"
#include "server/script/sha1.h"
#include "server/script/shebang.h"
#include "server/types/dict.h"

/* Scripts that are not pinned may fill one part in this many of script-memory-limit. */
enum {
    UNPINNED_SHARE = 4
};

struct cached {
    struct script script;
    struct sha1 sha;
    size_t unpinned_bytes; /* about what its code takes; 0 once it is pinned */
};

static struct dict scripts;
static size_t unpinned_bytes;
static _Atomic size_t count;

size_t script_cache_count(void)
{
    return RELAXED_LOAD(count);
}

size_t script_cache_memory(void)
{
    return script_cache_count() *
           memory_size_class(sizeof(struct dict_entry) + sizeof(struct cached) + SHA1_HEX_LENGTH);
}

static struct cached *find(const char hex[SHA1_HEX_LENGTH])
{
    struct dict_entry *entry = dict_find(&scripts, (struct bytes){hex, SHA1_HEX_LENGTH});
    return entry ? dict_payload(entry) : NULL;
}

const struct script *script_cache_find(struct bytes sha)
{
    if (sha.length != SHA1_HEX_LENGTH)
        return NULL;
    struct cached *cached = find(sha.data);
    if (UNLIKELY(!cached)) {
        char lower[SHA1_HEX_LENGTH];
        for (size_t i = 0; i < SHA1_HEX_LENGTH; i++)
            lower[i] = (char)tolower((unsigned char)sha.data[i]);
        cached = find(lower);
    }
    return cached ? &cached->script : NULL;
}

static struct cached *keep(const struct cached *original)
{
    struct cached *cached =
        dict_payload(dict_put(&scripts, bytes_of(original->sha.hex), sizeof *cached, NULL));
    *cached = *original;
    cached->script.name = cached->sha.hex;
    unpinned_bytes += cached->unpinned_bytes;
    RELAXED_STORE(count, scripts.count);
    return cached;
}

static void drop(lua_State *lua, void *spares_pinned)
{
    struct dict old = scripts;
    scripts = (struct dict){0};
    count = unpinned_bytes = 0;
    struct dict_iterator iterator = {0};
    for (struct dict_entry *entry; (entry = dict_next(&old, &iterator));) {
        const struct cached *cached = dict_payload(entry);
        if (*(bool *)spares_pinned && !cached->unpinned_bytes)
            keep(cached);
        else
            luaL_unref(lua, LUA_REGISTRYINDEX, cached->script.code);
    }
    dict_clear(&old);
    lua_gc(lua, LUA_GCCOLLECT, 0);
}

void script_cache_flush(void)
{
    if (scripts.count > 0)
        interpreter_enter(drop, &(bool){false}, NULL);
}

struct addition {
    struct bytes source;
    struct cached cached;
};

static void compile(lua_State *lua, void *context)
{
    struct addition *addition = context;
    struct cached *cached = &addition->cached;
    if (unpinned_bytes > heap_limit() / UNPINNED_SHARE)
        drop(lua, &(bool){true});

    cached->script.flags = shebang_take_flags(lua, &addition->source);
    size_t before = heap_used();
    interpreter_compile(lua, addition->source, "@user_script",
                        "Error compiling script (new function)");
    /* The collector may have run meanwhile. */
    size_t growth = heap_used() > before ? heap_used() - before : addition->source.length;
    cached->unpinned_bytes = sizeof *cached + growth;
    cached->script.code = luaL_ref(lua, LUA_REGISTRYINDEX);
}

const struct script *script_cache_add(struct bytes source, bool is_pinned, struct reply *reply)
{
    struct addition addition = {source, {.sha = sha1_of(source)}};
    struct cached *cached = find(addition.cached.sha.hex);
    if (!cached) {
        if (!interpreter_enter(compile, &addition, reply))
            return NULL;
        cached = keep(&addition.cached);
    }
    if (is_pinned) {
        unpinned_bytes -= cached->unpinned_bytes;
        cached->unpinned_bytes = 0;
    }
    return &cached->script;
}
