#include "server/script/library.h"

#include <errno.h>
#include <signal.h>
#include <unistd.h>

#include "server/base/clock.h"
#include "server/base/lifecycle.h"
#include "server/base/memory.h"
#include "server/base/thread.h"
#include "server/script/api.h"
#include "server/script/errors.h"
#include "server/script/flags.h"
#include "server/script/frozen.h"
#include "server/script/heap.h"
#include "server/script/interpreter.h"
#include "server/script/quota.h"
#include "server/script/sandbox.h"
#include "server/script/shebang.h"

#define REGISTER "redis.register_function"
#define NAME_RULE                                                                           \
    " names can only contain letters, numbers, or underscores(_) and must be at least one " \
    "character long"

enum {
    LOAD_MICROSECONDS = 500 * 1000,
    /* Allocating one part in this many of the heap pays for a collection. */
    COLLECTION_SHARE = 64
};

/* The library whose source is running, if one is. */
static struct library *loading;
static int64_t deadline;
static bool holds_up_main_thread; /* which is the one that reads signals */

static bool is_valid_name(struct bytes name)
{
    static const char allowed[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";
    for (size_t i = 0; i < name.length; i++)
        if (!memchr(allowed, name.data[i], sizeof allowed - 1))
            return false;
    return name.length > 0;
}

/* redis.register_function() */

/* Where its arguments end up on the stack, in whichever form they came. */
enum {
    NAME = 1,
    CALLBACK,
    DESCRIPTION,
    FLAGS,
    NAMED_ARGUMENTS
};

static void require(lua_State *lua, bool condition, const char *error)
{
    if (!condition)
        errors_raise(lua, lua_pushfstring(lua, "ERR %s", error));
}

/* Pops the value, which lies above its name. */
static void take_named_argument(lua_State *lua)
{
    require(lua, lua_isstring(lua, -2), "named argument key given to " REGISTER " is not a string");
    struct bytes key = lua_type(lua, -2) == LUA_TSTRING ? to_bytes(lua, -2) : bytes_of("");
    if (bytes_is(key, "function_name")) {
        require(lua, lua_isstring(lua, -1),
                "function_name argument given to " REGISTER " must be a string");
        lua_replace(lua, NAME);
    } else if (bytes_is(key, "description")) {
        require(lua, lua_isstring(lua, -1),
                "description argument given to " REGISTER " must be a string");
        lua_replace(lua, DESCRIPTION);
    } else if (bytes_is(key, "callback")) {
        require(lua, lua_isfunction(lua, -1),
                "callback argument given to " REGISTER " must be a function");
        lua_replace(lua, CALLBACK);
    } else {
        require(lua, bytes_is(key, "flags"), "unknown argument given to " REGISTER);
        require(lua, lua_istable(lua, -1),
                "flags argument to " REGISTER " must be a table representing function flags");
        lua_replace(lua, FLAGS);
    }
}

static void arrange_arguments(lua_State *lua)
{
    int count = lua_gettop(lua);
    require(lua, count == 1 || count == 2, "wrong number of arguments to " REGISTER);
    lua_settop(lua, NAMED_ARGUMENTS);
    if (count == 2) {
        require(lua, lua_isstring(lua, NAME), "first argument to " REGISTER " must be a string");
        require(lua, lua_isfunction(lua, CALLBACK),
                "second argument to " REGISTER " must be a function");
        return;
    }
    require(lua, lua_istable(lua, 1),
            "calling " REGISTER " with a single argument is only applicable to Lua table "
            "(representing named arguments).");
    lua_pushvalue(lua, 1);
    lua_remove(lua, 1);
    for (lua_pushnil(lua); lua_next(lua, NAMED_ARGUMENTS);)
        take_named_argument(lua);
    require(lua, !lua_isnil(lua, NAME), REGISTER " must get a function name argument");
    require(lua, !lua_isnil(lua, CALLBACK), REGISTER " must get a callback argument");
}

static unsigned read_flags(lua_State *lua)
{
    unsigned flags = 0;
    for (int i = 1; lua_istable(lua, FLAGS) && (lua_rawgeti(lua, FLAGS, i), !lua_isnil(lua, -1));
         i++) {
        unsigned flag = script_flag_named(to_bytes(lua, -1));
        require(lua, flag, "unknown flag given");
        flags |= flag;
        lua_pop(lua, 1);
    }
    return flags;
}

static int register_function(lua_State *lua)
{
    struct library *library = loading;
    if (!library)
        return errors_raise(lua, "ERR " REGISTER " can only be called on FUNCTION LOAD command");
    arrange_arguments(lua);
    unsigned flags = read_flags(lua);
    struct bytes name = to_bytes(lua, NAME), description = to_bytes(lua, DESCRIPTION);
    require(lua, is_valid_name(name), "Library" NAME_RULE);
    struct function *function;
    STAILQ_FOREACH (function, &library->functions, link)
        require(lua, !bytes_is(name, function->script.name),
                "Function already exists in the library");

    size_t memory = sizeof *function + name.length + description.length;
    heap_require(lua, library->memory + memory);
    lua_pushvalue(lua, CALLBACK);
    int code = luaL_ref(lua, LUA_REGISTRYINDEX);
    function = memory_alloc(sizeof *function);
    *function = (struct function){
        .script = {memory_duplicate(name), flags, true, code},
        .library = library,
        .description = description.data ? memory_duplicate(description) : NULL,
    };
    STAILQ_INSERT_TAIL(&library->functions, function, link);
    library->function_count++;
    library->memory += memory;
    return 0;
}

/* Loading */

/* While it loads, a library sees only a `redis` table that cannot reach the data. */
static void push_loading_globals(lua_State *lua)
{
    lua_newtable(lua);
    api_open_basics(lua);
    lua_pushcfunction(lua, register_function);
    lua_setfield(lua, -2, "register_function");
    sandbox_refuse_unknown_names(lua);
    frozen_make(lua);
    lua_setfield(lua, -2, "redis");
    api_add_alias(lua);
    sandbox_refuse_unknown_names(lua);
}

static const char *check_deadline(struct script_host *host)
{
    (void)host;
    return clock_monotonic_microseconds() > deadline ? "ERR FUNCTION LOAD timeout" : NULL;
}

static bool has_unread_stop_signal(void)
{
    sigset_t pending;
    return holds_up_main_thread && sigpending(&pending) == 0 &&
           (sigismember(&pending, SIGTERM) || sigismember(&pending, SIGINT));
}

/* A library in a snapshot has loaded once, so it may be slow, but it may not hold up a stop. */
static const char *check_for_stop(struct script_host *host)
{
    if (!check_deadline(host))
        return NULL;
    deadline += LOAD_MICROSECONDS;
    bool must_stop = lifecycle_is_stopping() || has_unread_stop_signal();
    return must_stop ? "ERR it was still loading when the server was told to stop" : NULL;
}

/* Much of what the source allocated as it ran may be garbage. Only a collection tells. */
static size_t estimate_kept(lua_State *lua, size_t allocated, size_t code_size)
{
    if (allocated < heap_used() / COLLECTION_SHARE)
        return allocated;
    heap_collect(lua);
    size_t known = quota_used(QUOTA_LOADED) + quota_used(QUOTA_CACHED) + code_size;
    size_t unknown = heap_used() > known ? heap_used() - known : 0;
    return unknown < allocated ? unknown : allocated;
}

struct load {
    struct library *library;
    bool is_saved;
    struct reply *reply;
    bool has_run;
};

static void run_source(lua_State *lua, void *context)
{
    const struct load *load = context;
    struct library *library = load->library;
    struct bytes code = library->source, name = shebang_take_library_name(lua, &code);
    if (!is_valid_name(name))
        luaL_error(lua, "Library" NAME_RULE);
    library->name = memory_duplicate(name);

    size_t code_size = interpreter_compile(lua, code, "@user_function", "Error compiling function");
    size_t before = heap_allocated();
    push_loading_globals(lua);
    frozen_make(lua);
    lua_pushvalue(lua, -1);
    lua_setfenv(lua, -3);
    lua_insert(lua, -2);
    int globals = lua_gettop(lua) - 1;

    loading = library;
    deadline = clock_monotonic_microseconds() + LOAD_MICROSECONDS;
    struct script_host host = {.poll = load->is_saved ? check_for_stop : check_deadline};
    if (interpreter_call(lua, 0, 0, &host) != 0)
        luaL_error(lua, "Error registering functions: %s", errors_describe(lua, NULL));
    if (library->function_count == 0)
        luaL_error(lua, "No functions registered");
    interpreter_push_globals(lua);
    frozen_retarget(lua, globals);

    lua_settop(lua, 0);
    size_t kept = estimate_kept(lua, heap_allocated() - before, code_size);
    library->charge = library->memory + code_size + kept;
    quota_charge(QUOTA_LOADED, library->charge);
}

static void *run_load(void *context)
{
    struct load *load = context;
    load->has_run = interpreter_enter(run_source, load, load->reply);
    loading = NULL;
    return NULL;
}

/* A snapshot loads on the main thread, whose stack is only as large as ulimit -s allows. */
static void run_load_on_full_stack(struct load *load)
{
    holds_up_main_thread = gettid() == getpid();
    pthread_t thread;
    if (thread_start(&thread, "lua-load", run_load, load))
        pthread_join(thread, NULL);
    else
        reply_error(load->reply, "ERR cannot start a thread to load it: %s", strerror(errno));
}

struct library *library_create(struct bytes source, bool is_saved, struct reply *reply)
{
    struct library *library = memory_try_alloc(sizeof *library + source.length);
    if (!library) {
        reply_error(reply, "ERR not enough memory for the library");
        return NULL;
    }
    *library = (struct library){
        .source = {memcpy(library + 1, source.data, source.length), source.length},
        .memory = sizeof *library + source.length,
    };
    STAILQ_INIT(&library->functions);
    struct load load = {library, is_saved, reply, false};
    if (is_saved)
        run_load_on_full_stack(&load);
    else
        run_load(&load);
    if (load.has_run)
        return library;
    library_destroy(library);
    return NULL;
}

static void free_functions(lua_State *lua, void *context)
{
    struct library *library = context;
    for (struct function *function = STAILQ_FIRST(&library->functions), *next; function;
         function = next) {
        next = STAILQ_NEXT(function, link);
        luaL_unref(lua, LUA_REGISTRYINDEX, function->script.code);
        memory_free((char *)function->script.name);
        memory_free(function->description);
        memory_free(function);
    }
}

void library_destroy(struct library *library)
{
    interpreter_enter(free_functions, library, NULL);
    quota_refund(QUOTA_LOADED, library->charge);
    memory_free(library->name);
    memory_free(library);
}
