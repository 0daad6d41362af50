#include "server/script/rand48.h"

#include <math.h>
#include <stdint.h>

static uint64_t shared = 0x1234ABCD330E, seeded, *state = &shared;

/* POSIX's lrand48(), scaled to [0, 1). */
static lua_Number next_fraction(void)
{
    *state = (*state * 0x5DEECE66D + 0xB) & 0xFFFFFFFFFFFF;
    return (lua_Number)((*state >> 17) % INT32_MAX) / INT32_MAX;
}

static int draw(lua_State *lua)
{
    lua_Number fraction = next_fraction();
    int count = lua_gettop(lua);
    if (count > 2)
        return luaL_error(lua, "wrong number of arguments");
    if (count > 0) {
        lua_Number low = count == 2 ? luaL_checkint(lua, 1) : 1, high = luaL_checkint(lua, count);
        luaL_argcheck(lua, low <= high, count, "interval is empty");
        fraction = floor(fraction * (high - low + 1)) + low;
    }
    lua_pushnumber(lua, fraction);
    return 1;
}

static int seed(lua_State *lua)
{
    seeded = (uint64_t)(uint32_t)luaL_checkint(lua, 1) << 16 | 0x330E;
    state = &seeded;
    return 0;
}

void rand48_install(lua_State *lua)
{
    luaL_register(lua, NULL, (luaL_Reg[]){{"random", draw}, {"randomseed", seed}, {0}});
}

void rand48_restore(void)
{
    state = &shared;
}
