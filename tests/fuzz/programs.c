#include "tests/fuzz/programs.h"

#include "server/base/macros.h"

enum {
    MAX_DEPTH = 12
};

/*
 * In a form, $ and a letter stand for one of that letter's forms. The first of each leads to an
 * end.
 */
static const char *const statements[] = {
    "",
    "$S $S",
    "$S $S $S",
    "$V = $E;",
    "$V = {$V, $E};",
    "$V = $C;",
    "$V = coroutine.wrap($F);",
    "pcall(function(...) $S end, $L);",
    "xpcall($F, $F);",
    "for i = 1, $N do $S end",
    "while true do $S end",
    "repeat $S until $E;",
    "if $E then $S else $S end",
    "for k, v in pairs($T) do $V = v; $S end",
    "for word in $X:gmatch('%w') do $S end",
    "do local t = {} for i = 1, $N do t[i] = $E end $V = t end",
    "do local t = {} $V = t for i = 1, $N do t[$X .. i] = $E end end",
    "pcall(function() while true do $V = {a, b, c, d} end end);",
    "pcall(function() for i = 1, 1e9 do d = {d, i .. ''} end end);",
    "do local function f(...) $S return f($L) end f() end",
    "do local function f(...) $S return 1, f($L) end pcall(f) end",
    "do local function f(...) $S coroutine.resume(coroutine.create(f), $L) end f() end",
    "do local function f(...) $S ('x'):gsub('.', f) end pcall(f) end",
    "do local co = $C for i = 1, $N do $V = {coroutine.resume(co, $L)} end end",
    "$V = coroutine.running() or $C;",
    "pcall(coroutine.wrap($F), $L);",
    "pcall(coroutine.resume, $V, $L);",
    "pcall($V, $L);",
    "if coroutine.running() then $V = coroutine.yield($L) end",
    "pcall(table.sort, $T, $F);",
    "collectgarbage($G);",
    "error($E);",
    "do return $L end",
    "pcall(cjson.$J, $N);",
    "pcall(cjson.encode_keep_buffer, false);",
    "pcall(string.find, $X, ('.-'):rep($N) .. 'y');",
    "pcall(table.insert, $T, -2e9, 1);",
    /* Whatever is refused, a table has just the keys that were set. */
    ("do local t, n, m = {}, 0, 0 local function put(k) t[k] = k n = n + 1 end "
     "pcall(function() for i = 1, $N do put(-i) put(i) end end) "
     "for k in pairs(t) do m = m + 1 if t[k] ~= k or m > n then m = -1 break end end "
     "if m ~= n then t = nil redis.call('UNSOUND') end end"),
};

static const char *const expressions[] = {
    "nil",
    "$V",
    "$N",
    "$X",
    "$T",
    "$F",
    "$C",
    "(...)",
    "select('#', $L)",
    "$X .. $X",
    "$X:gsub('.', $F)",
    "$X:upper()",
    "table.concat({$X, $N, $X}, $X)",
    "coroutine.wrap($F)($L)",
    "coroutine.status($C)",
    "select(2, pcall(cjson.encode, $E))",
    "select(2, pcall(cjson.decode, $X))",
    "select(2, pcall(cmsgpack.unpack, cmsgpack.pack($L)))",
    "select(2, pcall(struct.pack, 'c0sd', $X, $X, $N))",
    "loadstring('return ' .. ('{1},'):rep($N) .. '1')",
    "load($F)",
    "string.dump($F)",
    "redis.pcall('ECHO', $L)",
    "redis.sha1hex($X)",
    "setmetatable({}, {__index = $F}).x",
    "setmetatable({}, {__concat = $F}) .. 1",
    "tostring(setmetatable({}, {__tostring = $F}))",
};

static const char *const lists[] = {"nil",           "$E", "$E, $L", "...", "unpack({}, 1, $N)",
                                    "$X:byte(1, $N)"};
static const char *const texts[] = {
    "('x')",
    "('x'):rep($N)",
    "(('x'):rep($N) .. $N .. ('x'):rep(40))",
    "tostring($V)",
    "('[' .. ('{\"a,\":[1]},'):rep($N) .. '1]')",
    "('['):rep($N)",
};
static const char *const tables[] = {"{}", "{$L}", "{[$X] = $E, [$N] = $E}", "{a, b, c, d}"};
static const char *const functions[] = {
    "(function() end)", "(function(...) $S return $L end)",
    "(function(...) while true do coroutine.yield($L) end end)"};
static const char *const coroutines[] = {"coroutine.create($F)"};
static const char *const variables[] = {"a", "b", "c", "d"};
static const char *const numbers[] = {"(1)",   "(0)",    "(3)",    "(20)",   "(45)",
                                      "(199)", "(1000)", "(3000)", "(7900)", "(1e5)"};
static const char *const collector_options[] = {"", "'step'", "'stop'", "'setpause', $N",
                                                "'setstepmul', $N"};
static const char *const json_setters[] = {"decode_max_depth", "encode_max_depth",
                                           "encode_number_precision"};

#define FORMS(array)           \
    {                          \
        array, COUNT_OF(array) \
    }

static const struct {
    const char *const *forms;
    size_t count;
} grammar[] = {
    ['S'] = FORMS(statements),   ['E'] = FORMS(expressions),
    ['L'] = FORMS(lists),        ['X'] = FORMS(texts),
    ['T'] = FORMS(tables),       ['F'] = FORMS(functions),
    ['C'] = FORMS(coroutines),   ['V'] = FORMS(variables),
    ['N'] = FORMS(numbers),      ['G'] = FORMS(collector_options),
    ['J'] = FORMS(json_setters),
};

static void expand(struct buffer *text, unsigned char letter, struct bytes *choices, int depth)
{
    size_t choice = depth < MAX_DEPTH ? fuzz_take_byte(choices) % grammar[letter].count : 0;
    const char *form = grammar[letter].forms[choice];
    for (const char *mark; (mark = strchr(form, '$')); form = mark + 2) {
        buffer_append(text, (struct bytes){form, (size_t)(mark - form)});
        expand(text, (unsigned char)mark[1], choices, depth + 1);
    }
    buffer_append(text, bytes_of(form));
}

void programs_write(struct buffer *text, struct bytes choices)
{
    while (choices.length > 0) {
        expand(text, 'S', &choices, 0);
        buffer_append(text, LITERAL("\n"));
    }
}
