#include "server/script/interpreter.h"

#include "server/base/log.h"
#include "server/base/macros.h"
#include "server/script/errors.h"
#include "server/script/heap.h"
#include "server/script/interrupt.h"
#include "server/script/sandbox.h"

struct entry {
    void (*task)(lua_State *lua, void *context);
    void *context;
};

static lua_State *state;
/* In the registry. */
static int globals, entrance;

static int run_entry(lua_State *lua)
{
    const struct entry *entry = lua_touserdata(lua, 1);
    lua_pop(lua, 1);
    entry->task(lua, entry->context);
    return 0;
}

static int panic(lua_State *lua)
{
    log_fatal("Lua has failed where nothing could catch it: %s", lua_tostring(lua, -1));
}

static int set_up(lua_State *lua)
{
    lua_atpanic(lua, panic);
    sandbox_open(lua);
    globals = luaL_ref(lua, LUA_REGISTRYINDEX);
    lua_pushcfunction(lua, run_entry);
    entrance = luaL_ref(lua, LUA_REGISTRYINDEX);
    return 0;
}

static bool run_protected(void (*task)(lua_State *lua, void *context), void *context,
                          struct reply *reply)
{
    size_t mark = reply ? reply_mark(reply) : 0;
    lua_rawgeti(state, LUA_REGISTRYINDEX, entrance);
    lua_pushlightuserdata(state, &(struct entry){task, context});
    int status = lua_pcall(state, 1, 0, 0);
    interrupt_end();
    if (LIKELY(status == 0))
        return true;
    if (!reply)
        log_fatal("Lua has failed: %s", lua_tostring(state, -1));
    reply_rewind(reply, mark);
    if (lua_istable(state, -1) && interrupt_reason())
        reply_error(reply, "%s", interrupt_reason());
    else
        reply_error(reply, "ERR %s", lua_tostring(state, -1));
    lua_pop(state, 1);
    return false;
}

static void collect_litter(lua_State *lua, void *unused)
{
    (void)unused;
    heap_collect_litter(lua);
}

bool interpreter_enter(void (*task)(lua_State *lua, void *context), void *context,
                       struct reply *reply)
{
    if (UNLIKELY(!state) &&
        (!(state = lua_newstate(heap_reallocate, NULL)) || lua_cpcall(state, set_up, NULL) != 0))
        log_fatal("Cannot start Lua: out of memory.");

    bool has_succeeded = run_protected(task, context, reply);
    if (UNLIKELY(heap_is_littered()))
        run_protected(collect_litter, NULL, NULL);
    return has_succeeded;
}

void interpreter_push_globals(lua_State *lua)
{
    lua_rawgeti(lua, LUA_REGISTRYINDEX, globals);
}

/* Leaves a clearer error than Lua's, and a heap with room for the next script. */
static void explain_memory_error(lua_State *lua)
{
    lua_pop(lua, 1);
    heap_collect(lua);
    lua_pushliteral(lua, "not enough memory: scripts are at script-memory-limit");
}

struct compilation {
    struct bytes source;
    const char *name;
    int status;
    size_t size;
};

static int compile_within_limit(lua_State *lua)
{
    struct compilation *compilation = lua_touserdata(lua, 1);
    heap_collect_if_tight(lua);
    heap_enforce_limit(true);
    /* The collector would spoil the measure. It makes up for the pause afterwards. */
    lua_gc(lua, LUA_GCSTOP, 0);
    size_t before = heap_used();
    compilation->status = sandbox_compile(lua, compilation->source, compilation->name);
    compilation->size = heap_used() > before ? heap_used() - before : 0;
    heap_enforce_limit(false);
    lua_gc(lua, LUA_GCSTEP, (int)(compilation->size / 1024));
    return 1;
}

size_t interpreter_compile(lua_State *lua, struct bytes source, const char *name,
                           const char *failure)
{
    struct compilation compilation = {source, name, LUA_ERRMEM, 0};
    lua_pushcfunction(lua, compile_within_limit);
    lua_pushlightuserdata(lua, &compilation);
    if (lua_pcall(lua, 1, 1, 0) != 0 || compilation.status != 0) {
        heap_enforce_limit(false);
        if (compilation.status == LUA_ERRMEM)
            explain_memory_error(lua);
        luaL_error(lua, "%s: %s", failure, lua_tostring(lua, -1));
    }
    /* Its strings took nothing if they were there already, but now it keeps them. */
    return compilation.size > source.length ? compilation.size : source.length;
}

int interpreter_call(lua_State *lua, int argument_count, int handler, struct script_host *host)
{
    interrupt_begin(lua, host);
    heap_enforce_limit(true);
    int status = lua_pcall(lua, argument_count, 1, handler);
    heap_enforce_limit(false);
    interrupt_end();
    sandbox_restore(lua);

    if (status == LUA_ERRMEM)
        explain_memory_error(lua);
    /* A tail call can return without meeting the error again, or there was no memory for it. */
    if (UNLIKELY(interrupt_reason()) && status != LUA_ERRRUN) {
        lua_pop(lua, 1);
        errors_push(lua, bytes_of(interrupt_reason()));
        return LUA_ERRRUN;
    }
    return status;
}
