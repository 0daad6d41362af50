/* Lua's patterns against those of Redis, on random input that is valid and malformed. */
#include "tests/support/server.h"

/* Both servers have the same math.random(), and this returns a line for each call. */
static const char script[] =
    "math.randomseed(tonumber(ARGV[1])) "
    "local function pick(list) return list[math.random(#list)] end "
    "local function join(list, most) local s = '' "
    "  for i = 1, math.random(0, most) do s = s .. pick(list) end return s end "
    "local bytes = {'a', 'a', 'a', 'b', 'b', 'B', '1', ' ', '(', ')', ']', '-', '^', '%', '.', "
    "  string.char(0), string.char(1), string.char(200)} "
    "local parts = {'a', 'a', 'b', '.', '.', '*', '+', '-', '?', '(', ')', '()', '(.)', '(a*)', "
    "  '(.-)', '^', '$', '%', '[', ']', '[^', '[ab]', '[^a]', '[a-c]', '[]]', '[%a-]', '[%]1]', "
    "  '%a', '%A', '%c', '%d', '%l', '%p', '%s', '%S', '%u', '%w', '%W', '%x', '%z', '%Z', '%.', "
    "  '%1', '%2', '%0', '%b()', '%baa', '%b', '%f[a]', '%f[%z]', '%f[^a]', '%f', "
    "  string.char(0), string.char(200)} "
    "local replacements = {'', 'x', '%0%0', '<%1>', '%2', '%%', 'x%', '%y', 7, true, "
    "  {a = 'A', b = false, [1] = 1, B = {}}, function(a, b) return b end, string.upper} "
    "local function all(s, p) local t = {} "
    "  for a, b in string.gmatch(s, p) do t[#t + 1] = a .. '/' .. (b or '') end "
    "  return table.concat(t, ',') end "
    "local lines = {} "
    "local function note(s, p, ...) local t = {s, p, ...} "
    "  for i = 1, select('#', ...) + 2 do t[i] = tostring(t[i]) end "
    "  local line = table.concat(t, ' | ') local codes = {line:byte(1, -1)} "
    "  for i, c in ipairs(codes) do "
    "    codes[i] = (c < 32 or c > 126) and '{' .. c .. '}' or string.char(c) end "
    "  lines[#lines + 1] = table.concat(codes) end "
    "for i = 1, 500 do local s, p = join(bytes, 8), join(parts, 5) "
    "  local at = pick({1, 1, 1, 0, 2, 5, 20, -1, -3, -20}) "
    "  note(s, p, pcall(string.find, s, p, at, math.random(8) == 1)) "
    "  note(s, p, pcall(string.match, s, p, at)) "
    "  note(s, p, pcall(all, s, p)) "
    "  note(s, p, pcall(string.gsub, s, p, pick(replacements), pick({99, 99, 99, 2, 0, -1}))) "
    "end return table.concat(lines, string.char(10))";

TEST(random_patterns_match_as_in_redis)
{
    struct link *ours = link_open(server_start("")), *theirs = link_open(server_start_redis(""));
    for (int seed = 1; seed <= 15; seed++) {
        char *got = test_format("%s", ask(ours, "EVAL \"%s\" 0 %d", script, seed)),
             *wanted = test_format("%s", ask(theirs, "EVAL \"%s\" 0 %d", script, seed));
        int lines = 0;
        for (; got && wanted; lines++)
            CHECK_TEXT(strsep(&got, "\n"), strsep(&wanted, "\n"));
        CHECK_INT(lines, 2000);
    }
}
