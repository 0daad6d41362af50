#include "server/script/cache.h"

#include <ctype.h>
#include <stdatomic.h>

#include "server/base/counters.h"
#include "server/base/macros.h"
#include "server/base/memory.h"
#include "server/script/heap.h"
#include "server/script/interpreter.h"
#include "server/script/quota.h"
#include "server/script/sha1.h"
#include "server/script/shebang.h"
#include "server/types/dict.h"

struct cached {
    struct script script;
    struct sha1 sha;
    enum quota quota;
    size_t size; /* about what it takes, with its code */
};

static struct dict scripts;
static _Atomic size_t count;

size_t script_cache_count(void)
{
    return RELAXED_LOAD(count);
}

static size_t entry_size(void)
{
    return memory_size_class(sizeof(struct dict_entry) + sizeof(struct cached) + SHA1_HEX_LENGTH);
}

size_t script_cache_memory(void)
{
    return script_cache_count() * entry_size();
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
    quota_charge(cached->quota, cached->size);
    RELAXED_STORE(count, scripts.count);
    return cached;
}

static void drop(lua_State *lua, void *spares_loaded)
{
    struct dict old = scripts;
    scripts = (struct dict){0};
    count = 0;
    struct dict_iterator iterator = {0};
    for (struct dict_entry *entry; (entry = dict_next(&old, &iterator));) {
        const struct cached *cached = dict_payload(entry);
        quota_refund(cached->quota, cached->size);
        if (*(bool *)spares_loaded && cached->quota == QUOTA_LOADED)
            keep(cached);
        else
            luaL_unref(lua, LUA_REGISTRYINDEX, cached->script.code);
    }
    if (*(bool *)spares_loaded)
        counter_add(COUNTER_EVICTED_SCRIPTS, (int64_t)(old.count - scripts.count));
    dict_clear(&old);
    heap_collect(lua);
}

void script_cache_flush(void)
{
    if (scripts.count > 0)
        interpreter_enter(drop, &(bool){false}, NULL);
}

void script_cache_trim(void)
{
    if (UNLIKELY(!quota_has_room(QUOTA_CACHED, 0)))
        interpreter_enter(drop, &(bool){true}, NULL);
}

struct addition {
    struct bytes source;
    struct cached cached;
};

static void compile(lua_State *lua, void *context)
{
    struct addition *addition = context;
    struct cached *cached = &addition->cached;
    cached->script.flags = shebang_take_flags(lua, &addition->source);
    cached->size = entry_size() + interpreter_compile(lua, addition->source, "@user_script",
                                                      "Error compiling script (new function)");
    if (!quota_has_room(cached->quota, cached->size)) {
        if (cached->quota == QUOTA_LOADED)
            luaL_error(lua, QUOTA_REFUSAL);
        drop(lua, &(bool){true});
    }
    cached->script.code = luaL_ref(lua, LUA_REGISTRYINDEX);
}

const struct script *script_cache_add(struct bytes source, bool is_loaded, struct reply *reply)
{
    enum quota quota = is_loaded ? QUOTA_LOADED : QUOTA_CACHED;
    struct addition addition = {source, {.sha = sha1_of(source), .quota = quota}};
    struct cached *cached = find(addition.cached.sha.hex);
    if (cached && (!is_loaded || cached->quota == QUOTA_LOADED))
        return &cached->script;
    if (is_loaded && !quota_has_room(quota, cached ? cached->size : source.length)) {
        reply_error(reply, "ERR " QUOTA_REFUSAL);
        return NULL;
    }
    if (!cached)
        return interpreter_enter(compile, &addition, reply) ? &keep(&addition.cached)->script
                                                            : NULL;
    quota_refund(cached->quota, cached->size);
    quota_charge(cached->quota = quota, cached->size);
    return &cached->script;
}
