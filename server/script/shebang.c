#include "server/script/shebang.h"

#include "protocol/words.h"
#include "server/script/flags.h"

struct shebang {
    lua_State *lua;
    const char *unended, *misquoted; /* errors */
    struct bytes line;
    char *space;
};

static void fail(lua_State *lua, const char *format, struct bytes culprit)
{
    push_bytes(lua, culprit);
    luaL_error(lua, format, lua_tostring(lua, -1));
}

static bool take_prefix(struct bytes *text, const char *prefix)
{
    size_t length = strlen(prefix);
    if (!bytes_is(bytes_truncate(*text, length), prefix))
        return false;
    *text = bytes_after(*text, length);
    return true;
}

static bool next_word(struct shebang *shebang, struct bytes *word)
{
    enum word_status status = words_next(&shebang->line, &shebang->space, word);
    if (status == WORD_UNBALANCED_QUOTES)
        luaL_error(shebang->lua, "%s", shebang->misquoted);
    return status == WORD_FOUND;
}

/* Returns false if there is no such line. `engine` gets its first word, with the "#!". */
static bool take_line(struct shebang *shebang, struct bytes *source, struct bytes *engine)
{
    if (!bytes_is(bytes_truncate(*source, 2), "#!"))
        return false;
    const char *end = memchr(source->data, '\n', source->length);
    if (!end)
        return luaL_error(shebang->lua, "%s", shebang->unended);
    shebang->line = (struct bytes){source->data, (size_t)(end - source->data)};
    shebang->space = lua_newuserdata(shebang->lua, shebang->line.length);
    *source = (struct bytes){end, source->length - shebang->line.length};
    return next_word(shebang, engine);
}

static unsigned parse_flags(lua_State *lua, struct bytes list)
{
    unsigned flags = 0;
    for (size_t start = 0, end = 0; list.length > 0 && end <= list.length; end++) {
        if (end < list.length && list.data[end] != ',')
            continue;
        struct bytes name = {list.data + start, end - start};
        if (!script_flag_named(name))
            fail(lua, "Unexpected flag in script shebang: %s", name);
        flags |= script_flag_named(name);
        start = end + 1;
    }
    return flags;
}

unsigned shebang_take_flags(lua_State *lua, struct bytes *source)
{
    struct shebang shebang = {.lua = lua,
                              .unended = "Invalid script shebang",
                              .misquoted = "Invalid engine in script shebang"};
    struct bytes word = {0};
    if (!take_line(&shebang, source, &word))
        return SCRIPT_UNDECLARED;
    if (!bytes_equal(word, bytes_of("#!lua")))
        fail(lua, "Unexpected engine in script shebang: %s", word);

    unsigned flags = 0;
    while (next_word(&shebang, &word)) {
        if (!take_prefix(&word, "flags="))
            fail(lua, "Unknown lua shebang option: %s", word);
        flags |= parse_flags(lua, word);
    }
    return flags;
}

struct bytes shebang_take_library_name(lua_State *lua, struct bytes *source)
{
    struct shebang shebang = {
        .lua = lua, .unended = "Invalid library metadata", .misquoted = "Invalid library metadata"};
    struct bytes engine = {0}, word, name = {0};
    if (!take_line(&shebang, source, &engine))
        luaL_error(lua, "Missing library metadata");
    while (next_word(&shebang, &word)) {
        if (!take_prefix(&word, "name="))
            fail(lua, "Invalid metadata value given: %s", word);
        if (name.data)
            luaL_error(lua, "Invalid metadata value, name argument was given multiple times");
        name = word;
    }
    if (!name.data)
        luaL_error(lua, "Library name was not given");
    if (!take_prefix(&engine, "#!") || !bytes_is(engine, "lua"))
        fail(lua, "Engine '%s' not found", engine);
    return name;
}
