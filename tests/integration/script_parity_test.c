/* Sends the same scripts to lazycache and to Redis, in RESP2 and RESP3, and compares the bytes. */
#include <stdio.h>
#include <unistd.h>

#include "tests/support/server.h"

static int ours, theirs;

static void connect_both(void)
{
    ours = raw_connect(server_start("")->port);
    theirs = raw_connect(server_start_redis("")->port);
}

/* The arguments of a command are separated by '|'. Bytes that are not text come back escaped. */
static char *exchange(int socket, const char *command)
{
    static const char mark[] = "$7\r\nthe end\r\n";
    char *request = test_format("%s", ""), *rest = test_format("%s", command);
    int count = 0;
    for (char *word; (word = strsep(&rest, "|")); count++)
        request = test_format("%s$%zu\r\n%s\r\n", request, strlen(word), word);
    raw_send_text(socket, test_format("*%d\r\n%s*2\r\n$4\r\nECHO\r\n%s", count, request, mark));

    char reply[16 * 1024];
    size_t length = 0;
    while (length < strlen(mark) || strcmp(reply + length - strlen(mark), mark) != 0) {
        char byte;
        CHECK(length + 8 < sizeof reply && read(socket, &byte, 1) == 1);
        length += (size_t)snprintf(reply + length, 8, byte > 0 ? "%c" : "\\x%02x", byte & 0xff);
    }
    return test_format("%s\n%.*s", command, (int)(length - strlen(mark)), reply);
}

static void compare(const char *format, const char *const *commands)
{
    connect_both();
    for (int protocol = 2; protocol <= 3; protocol++) {
        const char *setup[] = {test_format("HELLO|%d", protocol), "FLUSHALL", "FUNCTION|FLUSH"};
        for (size_t i = 0; i < sizeof setup / sizeof *setup; i++)
            exchange(ours, setup[i]), exchange(theirs, setup[i]);
        for (const char *const *each = commands; *each; each++) {
            const char *command = *format ? test_format("%s|%s|1|k|a|b", format, *each) : *each;
            CHECK_TEXT(exchange(ours, command), exchange(theirs, command));
        }
    }
}

#define SAME_SCRIPTS(name, ...) \
    TEST_CASE(name, compare, "EVAL", (const char *const[]){__VA_ARGS__, NULL})
#define SAME_COMMANDS(name, ...) \
    TEST_CASE(name, compare, "", (const char *const[]){__VA_ARGS__, NULL})

// NOLINTBEGIN(bugprone-suspicious-missing-comma): long scripts span lines.

SAME_SCRIPTS(values_become_replies, "", "return {KEYS, ARGV}", "return {1, 2.9, -2.9, 'x', nil, 5}",
             "return {true, false, {}, {{}}, cjson.null, type}", "return {0/0, 1e300, -1/0}",
             "redis.setresp(3) return {true, false}", "return {ok = 'a\\r\\nb'}",
             "return {err = 'MY own'}", "return {1, {err = 'x'}}", "return {err = 1, 7}",
             "return {double = 3.1}", "return {double = 1/0}", "return {big_number = '12\\n3'}",
             "return {map = {a = {1}}}", "return {set = {a = 1}}", "return {map = 1, 2}",
             "return {verbatim_string = {format = 'md', string = 'hi'}}",
             "return {verbatim_string = {format = 'txt'}, 4}",
             "return setmetatable({}, {__index = function() error('no') end})")

SAME_SCRIPTS(
    replies_become_values, "return redis.call('SET', 'k', 'v')",
    "return {redis.call('GET', 'none'), redis.call('PING').ok, redis.call('MGET', 'k', 'none')}",
    "redis.setresp(3) return type(redis.call('GET', 'none'))",
    "redis.call('HSET', 'h', 'f', 1) return redis.call('HGETALL', 'h')",
    "redis.setresp(3) return redis.call('HGETALL', 'h').map.f",
    "redis.call('SADD', 's', 'm') redis.setresp(3) return redis.call('SMEMBERS', 's')",
    "redis.setresp(3) return redis.call('INFO', 'cluster').verbatim_string.format",
    "return redis.call('DECRBY', 'n', 123456789012345)",
    "local t = {} for i, n in ipairs{0.1, 1e15, 1e17, 2^53, -7, 1/0, -(0)} do "
    "t[i] = redis.call('ECHO', n) end return t",
    "redis.call('SELECT', 3) return redis.call('SET', 'elsewhere', 1)",
    "return redis.call('EXISTS', 'elsewhere')")

SAME_SCRIPTS(
    errors, "return (", "error('mine')", "error()", "error({err = 'MY own'})", "error(7)",
    "\n\nlocal x = nil + 1", "return missing", "created = 1", "redis.call = 1", "redis.call()",
    "redis.call('NOPE')", "redis.call('GET')", "redis.call('GET', {})", "redis.call('MULTI')",
    "redis.call('OBJECT', 'nope')", "redis.call('OBJECT')", "redis.call('EVAL', 'return 1', 0)",
    "redis.call('INCRBY', 'k', 'x')", "return redis.call('INCRBY', 'k', 'x')",
    "return redis.pcall('INCRBY', 'k', 'x')", "return redis.pcall()",
    "return redis.pcall('NOPE').err", "return {pcall(redis.call, 'INCRBY', 'k', 'x')}",
    "return {pcall(error, {1})}",
    "return {xpcall(function() error('a') end, function(e) return e .. '!' end)}",
    "local function f() return 1 + f() end return f()", "rawset(_G, 'a', 1)",
    "setmetatable(_G, {})", "getmetatable('').__index = 1", "return io",
    "getmetatable(_G).__index = {}", "return getmetatable(_G).__index(_G, 'x')",
    "return {type(getmetatable(_G)), type(getmetatable(math)), type(getmetatable(redis))}",
    "local t = {} for k, v in pairs(getmetatable(_G)) do t[#t + 1] = k .. type(v) end return t",
    "getmetatable()", "return redis.pcall('NOPE').ignore_error_stats_update", "return setfenv",
    "return unpack({}, 1, 1e6)", "string.find()")

SAME_SCRIPTS(the_redis_table, "return redis.error_reply('word')",
             "return redis.error_reply('-MY own')", "return redis.error_reply('two words')",
             "return redis.error_reply('')", "return redis.error_reply(1)",
             "return redis.status_reply('FINE')", "return redis.status_reply()",
             "return {redis.sha1hex(''), redis.sha1hex(1), redis.sha1hex({})}", "redis.sha1hex()",
             "redis.log(redis.LOG_DEBUG, 'a', 1)", "redis.log(1)", "redis.log('a', 1)",
             "redis.log(9, 1)", "redis.setresp(4)", "redis.setresp()",
             "redis.set_repl(redis.REPL_NONE)", "redis.set_repl(9)", "redis.set_repl()",
             "return {redis.breakpoint(), redis.debug('x')}", "return redis.replicate_commands()",
             "return redis.acl_check_cmd('GET', 'k')", "redis.acl_check_cmd('NOPE')",
             "redis.acl_check_cmd()",
             "local t = {} for name in pairs(redis) do t[#t + 1] = name end table.sort(t) return t",
             "return rawget(_G, 'KEYS')", "return {math.random(1000000), math.random(-5, 500)}",
             "math.random(0)", "return loadstring('return KEYS')()", "return {loadstring('(')}",
             "local t = {'return ', 4} return load(function() return table.remove(t, 1) end)()")

SAME_SCRIPTS(a_seed_gives_the_same_numbers, "math.randomseed(42) return tostring(math.random())",
             "math.randomseed(-1) return math.random(1000000)")

SAME_SCRIPTS(
    cjson_and_bit, "return 'row_' .. cjson.decode('{\"n\":42}').n",
    "return cjson.encode({1, 0.1, 1e15, 1766197581123, 'a/\"\\n\\0\\200', {}, {a = cjson.null}})",
    "return cjson.encode(cjson.decode('[[], {}, null, 1e3, \"\\\\u00e9\\\\ud83d\\\\ude00\"]'))",
    "return cjson.encode({[1] = 1, [4] = 4})", "cjson.encode({[1000] = 1})", "cjson.encode(type)",
    "cjson.encode(0/0)", "cjson.encode()", "cjson.decode('{')", "cjson.decode('')",
    "local t = {} t[1] = t cjson.encode(t)", "cjson.decode(string.rep('[', 2000))",
    "return cjson.new().encode({1})",
    "return {bit.band(12, 10), bit.bnot(0), bit.lshift(1, 31), bit.bswap(1), bit.tobit(2^32 + 1)}",
    "return {bit.tohex(255), bit.tohex(255, -2), bit.tohex(1, 99)}", "bit.tohex()")

SAME_SCRIPTS(
    cmsgpack,
    "return cmsgpack.pack(0, 127, 128, 256, 65536, 2^32, 2^53, -1, -32, -33, -128, -129, -32768, "
    "-32769, -2^31, -2^31 - 1, -2^63, 2^63, 1.5, 0.1, 1/0, true, false, nil, type)",
    "return cmsgpack.pack('', ('x'):rep(31), ('x'):rep(32), ('x'):rep(256), {}, {a = 1}, {[2] = "
    "1})",
    "local t = {} for i = 1, 16 do t[i] = i end return cmsgpack.pack(t)",
    "local t = {} for i = 1, 16 do t[-i] = i end return cmsgpack.pack(t)",
    "local t = {} t[1] = t return cmsgpack.pack(t)",
    "return cjson.encode{cmsgpack.unpack(cmsgpack.pack(-1, 200, -200, 1766197581123, -2^40, 0.1, "
    "1.5, true, ('x'):rep(300), {a = {1, 2}}))}",
    "return #cmsgpack.unpack(cmsgpack.pack({('x'):rep(70000):byte(1, 5000)}))",
    "return {cmsgpack.unpack_one('\\1\\2\\3', 1)}",
    "return {cmsgpack.unpack_limit('\\1\\2\\3', 5)}", "return {cmsgpack.unpack('')}",
    "cmsgpack.pack()", "cmsgpack.unpack('\\193')", "cmsgpack.unpack('\\221\\255\\255\\255\\255')",
    "cmsgpack.unpack('\\219\\255\\255\\255\\255')", "cmsgpack.unpack('\\129\\192\\1')",
    "cmsgpack.unpack_one('\\1', 2)")

SAME_SCRIPTS(structs, "return struct.pack('>bBhHiIlLT', -1, 255, -2, 2, -3, 3, -4, 2^63, 5)",
             "return struct.pack('<i3 I1 fdx', -2, 300, 1.5, 0.1)",
             "return struct.pack('!4bdbh', 1, 2, 3, 4)",
             "return struct.pack('sc2c0c', 'ab', 'cde', 'fg', 'h')",
             "return {struct.unpack('>hHi3', '\\255\\254\\255\\254\\255\\0\\0')}",
             "return {struct.unpack('Bc0s', '\\2abcd\\0')}",
             "return {struct.unpack('b', 'abc', 3)}",
             "return tostring(struct.unpack('<d', struct.pack('<d', 0.1)))",
             "return {struct.size('!bdi2'), struct.size('c10x')}", "struct.size('s')",
             "struct.size('c0')", "struct.pack('q')", "struct.pack('i33', 1)", "struct.pack('!3')",
             "struct.pack('c9', 'a')", "struct.pack('i')", "struct.size('c99999999999')",
             "struct.unpack('i', 'a')", "struct.unpack('s', 'a')", "struct.unpack('c0', 'a')",
             "struct.unpack('b', 'a', 0)", "struct.unpack('bc0', '\\255a')")

#define RETURN_1 "e0e1f9fabfc9d4800c877a703b823ac0578ff8db"

SAME_COMMANDS(eval_and_script, "EVAL|return 1|x", "EVAL|return 1|-1", "EVAL|return 1|1",
              "EVALSHA|short|x", "EVALSHA|" RETURN_1 "|x", "EVALSHA|" RETURN_1 "|0",
              "SCRIPT|LOAD|return 1", "SCRIPT|LOAD|(", "SCRIPT|EXISTS|" RETURN_1 "|no",
              "EVALSHA_RO|E0E1F9FABFC9D4800C877A703B823AC0578FF8DB|0", "SCRIPT|FLUSH|x",
              "SCRIPT|FLUSH|ASYNC", "SCRIPT|EXISTS|" RETURN_1, "SCRIPT|KILL", "SCRIPT|DEBUG|NO",
              "SCRIPT|DEBUG|x", "SCRIPT|nope", "EVAL_RO|return redis.call('DEL', 'k')|0")

SAME_COMMANDS(shebangs, "EVAL|#!lua\nerror('line')|0", "EVAL|#!lua|0", "EVAL|#!js\n|0",
              "EVAL|#!lua a=b\n|0", "EVAL|#!lua flags=nope\n|0", "EVAL|#!lua flags=\nreturn 1|0",
              "EVAL|#!lua flags=allow-oom,\n|0", "EVAL|#!lua \"\n|0", "EVAL_RO|#!lua\nreturn 1|0",
              "EVAL_RO|#!lua flags=no-writes,allow-stale,no-cluster\nreturn 1|0",
              "EVAL|#!lua flags=no-writes\nreturn redis.call('DEL', 'k')|0")

SAME_COMMANDS(out_of_memory, "CONFIG|SET|maxmemory-policy|noeviction|maxmemory|0", "SET|k|v",
              "CONFIG|SET|maxmemory|1", "EVAL|return redis.call('GET', 'k')|0",
              "EVAL|return redis.call('SET', 'k', 1)|0", "EVAL|#!lua\nreturn 1|0",
              "EVAL_RO|#!lua\nreturn 1|0", "EVAL|#!lua flags=no-writes\nreturn 1|0",
              "EVAL|#!lua flags=allow-oom\nreturn redis.call('SET', 'k', 1)|0",
              "EVAL|redis.call('DEL', 'none') return redis.call('SET', 'k', 1)|0",
              "FUNCTION|LOAD|x")

#define LOAD "FUNCTION|LOAD|#!lua name=lib\n"
#define REGISTER LOAD "redis.register_function"
#define BODY "function(keys, args) return {keys, args, redis.call('INCR', 'n')} end"

SAME_COMMANDS(bad_libraries, "FUNCTION|LOAD|return 1", "FUNCTION|LOAD|#!lua name=a",
              "FUNCTION|LOAD|#!lua\n", "FUNCTION|LOAD|#!js name=a\n",
              "FUNCTION|LOAD|#!lua name=a name=b\n", "FUNCTION|LOAD|#!lua x\n",
              "FUNCTION|LOAD|#!lua name=a-b\n", "FUNCTION|LOAD|NOPE|x", LOAD, LOAD "(",
              LOAD "x = 1", LOAD "redis.call('PING')", LOAD "return math", LOAD "redis.setresp(3)",
              LOAD "local x = nil + 1", REGISTER "()", REGISTER "('f')", REGISTER "({}, 1)",
              REGISTER "('f', 1)", REGISTER "('f f', " BODY ")", REGISTER "{1}", REGISTER "{x = 1}",
              REGISTER "{}", REGISTER "{function_name = 'f'}", REGISTER "{function_name = {}}",
              REGISTER "{callback = 1}", REGISTER "{description = {}}", REGISTER "{flags = 1}",
              REGISTER "{function_name = 'f', callback = " BODY ", flags = {'x'}}",
              LOAD "for i = 1, 2 do redis.register_function('f', " BODY ") end", "FUNCTION|LIST")

SAME_COMMANDS(functions, REGISTER "('f', " BODY ")", REGISTER "('g', " BODY ")", "FCALL|F|1|k|a",
              "FCALL|g|0", "FCALL|f|x", "FCALL|f|-1", "FCALL|f|1", "FCALL_RO|f|0", "FUNCTION|STATS",
              "FUNCTION|KILL",
              "FUNCTION|LOAD|#!LUA name=other\nredis.register_function('F', " BODY ")",
              "FUNCTION|LOAD|REPLACE|#!lua name=lib\nredis.register_function{function_name = 'g', "
              "callback = " BODY ", description = 'text', flags = {'allow-stale', 'no-writes'}}",
              "FCALL|f|0", "FCALL_RO|g|0", "FUNCTION|LIST|WITHCODE", "FUNCTION|LIST|LIBRARYNAME|L*",
              "FUNCTION|LIST|LIBRARYNAME|x", "FUNCTION|LIST|LIBRARYNAME", "FUNCTION|LIST|x",
              "FUNCTION|DELETE|LIB", "FUNCTION|DELETE|lib", "FUNCTION|DUMP", "FUNCTION|FLUSH|x",
              "FUNCTION|FLUSH|SYNC|x", "FUNCTION|RESTORE|x", "FUNCTION|RESTORE|x|y",
              "FUNCTION|RESTORE|x|y|z", "FUNCTION|RESTORE|a payload that is wrong",
              REGISTER "('f', function() return KEYS end)", "FCALL|f|0", "FUNCTION|FLUSH",
              LOAD
              "local early = redis.register_function early('f', function() early('g', type) end)",
              "FCALL|f|0")

// NOLINTEND(bugprone-suspicious-missing-comma)
