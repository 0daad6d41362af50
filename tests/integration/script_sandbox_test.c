/* What a script cannot reach, change or overflow. */
#include <sys/resource.h>

#include "tests/support/server.h"

static const char *eval(struct link *link, const char *script)
{
    return ask(link, "EVAL \"%s\" 0", script);
}

static void check_each_fails(struct link *link, const char *error, const char *const *scripts)
{
    for (; *scripts; scripts++)
        CHECK_CONTAINS(test_format("%s", eval(link, *scripts)), error);
}

#define EACH_FAILS(link, error, ...) \
    check_each_fails(link, error, (const char *const[]){__VA_ARGS__, NULL})

TEST(there_is_no_way_to_files_or_bytecode)
{
    struct link *link = link_open(server_start(""));
    CHECK_TEXT(
        eval(link, "local names = {} for name in pairs(_G) do names[#names + 1] = name end "
                   "table.sort(names) return table.concat(names, ' ')"),
        "ARGV KEYS _G _VERSION assert bit cjson cmsgpack collectgarbage coroutine error "
        "gcinfo getmetatable ipairs load loadstring math next os pairs pcall rawequal rawget "
        "rawset redis select server setmetatable string struct table tonumber tostring type unpack "
        "xpcall");
    EACH_FAILS(link, "binary chunk", "\\x1bLuaQ", "assert(loadstring(string.dump(function() end)))",
               "assert(load(string.gmatch(string.dump(function() end), '.')))");
}

TEST(globals_and_libraries_cannot_be_changed)
{
    struct link *link = link_open(server_start(""));
    EACH_FAILS(link, "readonly table", "x = 1", "_G.redis = nil", "KEYS = 1", "string.len = nil",
               "cjson.encode = nil", "cjson.new().x = 1", "rawset(math, 'pi', 3)",
               "table.insert(_G, 1)", "table.insert(bit, 1, 1)", "setmetatable(redis, nil)",
               "getmetatable('').__index.len = 1", "rawset(getmetatable(''), '__index', {})",
               "select(2, pairs(table)).x = 1", "rawget(_G, 'struct').x = 1",
               "for _, v in next, _G do if v == coroutine then v.x = 1 end end",
               "getmetatable(_G).__index = {}", "rawset(getmetatable(_G), '__index', {})",
               "setmetatable(getmetatable(_G), {})", "os.clock = nil", "server.call = nil",
               "loadstring('x = 1')()", "coroutine.wrap(function() loadstring('x = 1')() end)()");
    EACH_FAILS(link, "-ERR ", "getmetatable(_G).__index.x = 1", "error(_G)", "error(math)");
    CHECK_TEXT(eval(link, "return {('abc'):len(), #_G, type(rawget(math, 'source'))}"),
               "[3, 0, nil]");
}

TEST(settings_last_for_one_script)
{
    struct link *link = link_open(server_start(""));
    CHECK_CONTAINS(eval(link, "cjson.encode_number_precision(2) cjson.encode_sparse_array(true) "
                              "cjson.encode_invalid_numbers(true) cjson.decode_max_depth(1) "
                              "collectgarbage('setpause', 9000) collectgarbage('stop') "
                              "redis.setresp(3) error(cjson.encode(1.234))"),
                   ": 1.2 script");
    CHECK_TEXT(eval(link, "return {cjson.encode(cjson.decode('[[1.234]]')), "
                          "(pcall(cjson.encode, {[99] = 1})), (pcall(cjson.encode, 1/0)), "
                          "collectgarbage('setpause', 200), type(redis.call('GET', 'none'))}"),
               "[[[1.234]], (nil), (nil), 200, boolean]");

    const char *draws[2];
    for (int i = 0; i < 2; i++) {
        CHECK_TEXT(eval(link, "math.randomseed(1)"), "(nil)");
        draws[i] = test_format("%s", eval(link, "return math.random(1e9)"));
    }
    CHECK(strcmp(draws[0], draws[1]) != 0);
}

TEST(recursion_in_c_is_bounded)
{
    struct link *link = link_open(server_start(""));
    EACH_FAILS(link, "pattern too complex", "('a'):rep(1e6):find(('a?'):rep(1e6))",
               "string.gsub('', ('a*'):rep(1e6), '')", "string.gmatch('', ('a-'):rep(1e6))()");
    EACH_FAILS(link, "-ERR ", "cmsgpack.unpack(('\\\\145'):rep(1e6))",
               "cjson.decode_max_depth(1e9) cjson.decode(('['):rep(1e6))",
               "cjson.encode_max_depth(1e9) local t = {} t[1] = t cjson.encode(t)",
               "local function f() string.gsub('a', '.', f) end f()",
               "local function f() coroutine.wrap(f)() end f()", "unpack({}, -2, 2^31 - 1)",
               "assert(loadstring(('('):rep(1e6)))");
    CHECK_TEXT(eval(link, "return {('a'):rep(5000):find(('a?'):rep(5000))}"), "[1, 5000]");
    CHECK_TEXT(eval(link, "return bit.tohex(255, -2^31)"), "000000FF");

    int socket = raw_connect(server_start("")->port);
    raw_send_text(socket, "EVAL 'local t = {} t[1] = t return t' 0\r\nQUIT\r\n");
    CHECK_CONTAINS(raw_receive(socket, 64 * 1024), "*1\r\n-ERR reached lua stack limit\r\n+OK");
}

/* Lua lets C calls nest 200 deep, and gsub's frames are the largest. */
#define AT_THE_DEEPEST(code)                                      \
    "local function dive(depth) if depth == 0 then " code " end " \
    "('a'):gsub('.', function() if depth > 0 then dive(depth - 1) end end) end "
#define LONGEST_PATTERN "result = #('a'):rep(5000):match(('a?'):rep(5000))"

static struct server *start_with_stack_limit(rlim_t bytes)
{
    struct rlimit limit;
    CHECK_INT(getrlimit(RLIMIT_STACK, &limit), 0);
    limit.rlim_cur = bytes < limit.rlim_max ? bytes : limit.rlim_max;
    CHECK_INT(setrlimit(RLIMIT_STACK, &limit), 0);
    return server_start("--threads 4");
}

static void check_deepest_recursion(rlim_t stack_limit)
{
    static const char *const scripts[] = {
        AT_THE_DEEPEST(LONGEST_PATTERN),
        AT_THE_DEEPEST("result = #('a'):rep(5000):match(('a-'):rep(2500) .. ('a*'):rep(2500))"),
        AT_THE_DEEPEST("cjson.decode_max_depth(1e9) "
                       "result = pcall(cjson.decode, ('['):rep(1e5)) or 5000"),
        AT_THE_DEEPEST("local t = cmsgpack.unpack(('\\\\145'):rep(999) .. '\\\\1') "
                       "result = cjson.encode(t) and 5000"),
        AT_THE_DEEPEST("result = redis.call('KEYS', ('*?'):rep(1e4)) and 5000"),
    };
    struct server *server = start_with_stack_limit(stack_limit);
    struct link *link = link_open(server);
    for (size_t i = 0; i < sizeof scripts / sizeof *scripts; i++)
        CHECK_INT(
            ask_integer(link, "EVAL \"local result %s dive(194) return result\" 0", scripts[i]),
            5000);
    /* A handler of the overflow itself may go an eighth deeper. */
    CHECK_TEXT(eval(link, "local result " AT_THE_DEEPEST(
                              LONGEST_PATTERN) "xpcall(function() dive(999) end, function() "
                                               "dive(22) end) return result"),
               "5000");

    EXPECT(link,
           "FUNCTION LOAD \"#!lua name=deep\\nlocal result " AT_THE_DEEPEST(
               LONGEST_PATTERN) "dive(194) redis.register_function('deep', function() return "
                                "result end)\"",
           "deep");
    EXPECT(link, "SAVE", "OK");
    server_stop(server);
    EXPECT(link_open(start_with_stack_limit(stack_limit)), "FCALL deep 0", "5000");
}

TEST_CASE(recursion_fits_with_no_stack_limit, check_deepest_recursion, RLIM_INFINITY)
TEST_CASE(recursion_fits_with_a_small_stack_limit, check_deepest_recursion, 1024 * 1024)

TEST(the_binary_libraries_survive_random_input)
{
    struct link *link = link_open(server_start(""));
    CHECK_TEXT(
        eval(link,
             "math.randomseed(7) local codes, accepted = '<>!xbBhHlLTiIcsfd 01389', {0, 0} "
             "for round = 1, 20000 do local format, data = '', '' "
             "for i = 1, math.random(6) do "
             "local at = math.random(#codes) format = format .. codes:sub(at, at) end "
             "for i = 1, math.random(24) do data = data .. string.char(math.random(0, 255)) end "
             "pcall(struct.pack, format, 0/0, -1e300, data, 2^63) pcall(struct.size, format) "
             "if pcall(struct.unpack, format, data, math.random(9)) then "
             "accepted[1] = accepted[1] + 1 end "
             "local ok, _, value = pcall(cmsgpack.unpack_one, data) "
             "if ok then accepted[2] = accepted[2] + 1 cmsgpack.unpack(cmsgpack.pack(value)) end "
             "end return {accepted[1] > 1000, accepted[2] > 1000}"),
        "[1, 1]");
}
