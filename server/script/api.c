#include "server/script/api.h"

#include "protocol/number.h"
#include "server/base/log.h"
#include "server/base/macros.h"
#include "server/base/version.h"
#include "server/script/convert.h"
#include "server/script/errors.h"
#include "server/script/interrupt.h"
#include "server/script/sha1.h"

enum {
    USUAL_ARGUMENTS = 32,
    KEPT_BUFFER = 64 * 1024,
    REPL_REPLICA = 2,
    REPL_ALL = 3
};

static struct script_host *current_host;
/* Of the command that the script called last. */
static struct reply command_reply;

void api_begin(struct script_host *host)
{
    current_host = host;
    command_reply.is_resp3 = false;
}

bool api_end(void)
{
    if (command_reply.buffer.capacity > KEPT_BUFFER)
        buffer_release(&command_reply.buffer);
    return command_reply.is_resp3;
}

/* Commands */

struct arguments {
    size_t count;
    struct bytes *values, usual[USUAL_ARGUMENTS];
};

/* Returns an error, or NULL. */
static const char *read_arguments(lua_State *lua, struct arguments *arguments)
{
    int count = lua_gettop(lua);
    if (count == 0)
        return "ERR Please specify at least one argument for this redis lib call";
    arguments->count = (size_t)count;
    arguments->values = count <= USUAL_ARGUMENTS
                            ? arguments->usual
                            : lua_newuserdata(lua, arguments->count * sizeof(struct bytes));
    for (int i = 1; i <= count; i++) {
        if (lua_type(lua, i) == LUA_TNUMBER) {
            /* Lua's own conversion keeps only 14 digits. */
            char text[DOUBLE_TEXT_SIZE];
            push_bytes(lua, number_format_double(lua_tonumber(lua, i), text));
            lua_replace(lua, i);
        }
        if (!(arguments->values[i - 1] = to_bytes(lua, i)).data)
            return "ERR Lua redis lib command arguments must be strings or integers";
    }
    return NULL;
}

/* Pushes the command's reply, and returns false if that is an error. */
static bool run_command(lua_State *lua)
{
    interrupt_check(lua);
    struct arguments arguments;
    const char *error = read_arguments(lua, &arguments);
    if (!error) {
        reply_rewind(&command_reply, 0);
        command_reply.buffer.failed = false;
        current_host->call(current_host, arguments.count, arguments.values, &command_reply);
        if (command_reply.buffer.failed)
            error = "ERR not enough memory for the command's reply";
    }
    if (error)
        errors_push(lua, bytes_of(error));
    else if (reply_mark(&command_reply) > 0)
        convert_from_reply(lua, command_reply.buffer.data);
    else
        lua_pushnil(lua);
    return !error && !reply_is_error_at(&command_reply, 0);
}

static int call(lua_State *lua)
{
    return run_command(lua) ? 1 : lua_error(lua);
}

static int protected_call(lua_State *lua)
{
    run_command(lua);
    return 1;
}

static int acl_check_cmd(lua_State *lua)
{
    struct arguments arguments;
    bool is_permitted = false;
    const char *error = read_arguments(lua, &arguments);
    if (!error)
        error =
            current_host->permits(current_host, arguments.count, arguments.values, &is_permitted);
    if (error)
        return errors_raise(lua, error);
    lua_pushboolean(lua, is_permitted);
    return 1;
}

static int setresp(lua_State *lua)
{
    if (lua_gettop(lua) != 1)
        return errors_raise(lua, "ERR redis.setresp() requires one argument.");
    lua_Integer version = lua_tointeger(lua, 1);
    if (version != 2 && version != 3)
        return errors_raise(lua, "ERR RESP version must be 2 or 3.");
    command_reply.is_resp3 = version == 3;
    return 0;
}

/* Helpers */

static bool has_one_string(lua_State *lua)
{
    if (lua_gettop(lua) == 1 && lua_type(lua, 1) == LUA_TSTRING)
        return true;
    errors_push(lua, bytes_of("ERR wrong number or type of arguments"));
    return false;
}

static int error_reply(lua_State *lua)
{
    if (has_one_string(lua)) {
        const char *text = lua_tostring(lua, 1);
        errors_push(lua, bytes_of(text + (*text == '-')));
    }
    return 1;
}

static int status_reply(lua_State *lua)
{
    if (has_one_string(lua)) {
        lua_createtable(lua, 0, 1);
        lua_pushvalue(lua, 1);
        lua_setfield(lua, -2, "ok");
    }
    return 1;
}

static int sha1hex(lua_State *lua)
{
    if (lua_gettop(lua) != 1)
        return errors_raise(lua, "ERR wrong number of arguments");
    struct sha1 sha = sha1_of(to_bytes(lua, 1));
    lua_pushstring(lua, sha.hex);
    return 1;
}

static int write_log(lua_State *lua)
{
    int count = lua_gettop(lua);
    if (count < 2)
        return errors_raise(lua, "ERR redis.log() requires two arguments or more.");
    if (!lua_isnumber(lua, 1))
        return errors_raise(lua, "ERR First argument must be a number (log level).");
    lua_Integer level = lua_tointeger(lua, 1);
    if (level < LOG_LEVEL_DEBUG || level > LOG_LEVEL_WARNING)
        return errors_raise(lua, "ERR Invalid debug level.");

    luaL_Buffer line;
    luaL_buffinit(lua, &line);
    for (int i = 2; i <= count; i++) {
        if (lua_isstring(lua, i)) {
            luaL_addstring(&line, i > 2 ? " " : "");
            luaL_addstring(&line, lua_tostring(lua, i));
        }
    }
    luaL_pushresult(&line);
    log_write((enum log_level)level, "%s", lua_tostring(lua, -1));
    return 0;
}

static int set_repl(lua_State *lua)
{
    if (lua_gettop(lua) != 1)
        return errors_raise(lua, "ERR redis.set_repl() requires two arguments.");
    if (lua_tointeger(lua, 1) & ~REPL_ALL)
        return errors_raise(lua, "ERR Invalid replication flags. Use REPL_AOF, REPL_REPLICA, "
                                 "REPL_ALL or REPL_NONE.");
    if (current_host)
        current_host->withholds_effects = !(lua_tointeger(lua, 1) & REPL_REPLICA);
    return 0;
}

/* These answer as a Redis does that has no debugger attached. */

static int replicate_commands(lua_State *lua)
{
    lua_pushboolean(lua, true);
    return 1;
}

static int breakpoint(lua_State *lua)
{
    lua_pushboolean(lua, false);
    return 1;
}

static int debug(lua_State *lua)
{
    (void)lua;
    return 0;
}

/* The table */

static void set_number(lua_State *lua, const char *name, int value)
{
    lua_pushinteger(lua, value);
    lua_setfield(lua, -2, name);
}

void api_open_basics(lua_State *lua)
{
    lua_newtable(lua);
    luaL_register(lua, NULL, (luaL_Reg[]){{"log", write_log}, {0}});
    set_number(lua, "LOG_DEBUG", LOG_LEVEL_DEBUG);
    set_number(lua, "LOG_VERBOSE", LOG_LEVEL_VERBOSE);
    set_number(lua, "LOG_NOTICE", LOG_LEVEL_NOTICE);
    set_number(lua, "LOG_WARNING", LOG_LEVEL_WARNING);
    set_number(lua, "REDIS_VERSION_NUM", REDIS_VERSION_NUMBER);
    lua_pushliteral(lua, REDIS_VERSION);
    lua_setfield(lua, -2, "REDIS_VERSION");
}

int api_open(lua_State *lua)
{
    static const luaL_Reg functions[] = {
        {"call", call},
        {"pcall", protected_call},
        {"acl_check_cmd", acl_check_cmd},
        {"setresp", setresp},
        {"error_reply", error_reply},
        {"status_reply", status_reply},
        {"sha1hex", sha1hex},
        {"set_repl", set_repl},
        {"replicate_commands", replicate_commands},
        {"breakpoint", breakpoint},
        {"debug", debug},
        {0},
    };
    api_open_basics(lua);
    luaL_register(lua, NULL, functions);
    set_number(lua, "REPL_NONE", 0);
    set_number(lua, "REPL_AOF", 1);
    set_number(lua, "REPL_SLAVE", REPL_REPLICA);
    set_number(lua, "REPL_REPLICA", REPL_REPLICA);
    set_number(lua, "REPL_ALL", REPL_ALL);
    return 1;
}

void api_add_alias(lua_State *lua)
{
    push_raw_field(lua, "redis");
    lua_setfield(lua, -2, "server");
}
