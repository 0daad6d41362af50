#include "tests/support/dataset.h"

#include "protocol/buffer.h"

static const char fill_script[] =
    "local r, large = redis.call, tonumber(ARGV[1]) "
    "r('mset', 'text', 'a\\0b\\r\\n', '', '', 'repeated', ('ab'):rep(large * 20), 'padded', '007', "
    "  'int8', -128, 'int16', 32767, 'int32', -2147483648, 'int64', '9223372036854775807') "
    "r('set', 'expiring', 'x', 'pxat', '4102444800123') "
    "r('pfadd', 'visitors', 'a', 'b', 'c') "
    "r('rpush', 'list', 'a', 1, '', -70000) "
    "r('rpush', 'wide-list', 'a', ('w'):rep(20000), 'b') "
    "r('sadd', 'set', 'a', 'b', 3) "
    "r('sadd', 'integers', 1, -70000, '5000000000') "
    "r('hset', 'hash', 'f', 'v', 1, 2) "
    "r('hset', 'wide-hash', 'f', ('v'):rep(100)) "
    "r('zadd', 'zset', '-inf', 'low', 0.1, 'a', 3, 7, 1e300, 'b', 'inf', 'high') "
    "r('zadd', 'large-zset', '-inf', 'low', 'inf', 'high') "
    "for i = 1, large do "
    "  r('rpush', 'large-list', ('e'):rep(70) .. i) r('sadd', 'large-set', 'm' .. i) "
    "  r('hset', 'large-hash', 'f' .. i, i) r('zadd', 'large-zset', i / 3, i) "
    "  r('xadd', 'stream', i .. '-1', i % 50 == 0 and 'other' or 'f', i) "
    "end "
    "r('xgroup', 'create', 'stream', 'busy', 0) r('xgroup', 'create', 'stream', 'new', '$') "
    "r('xreadgroup', 'group', 'busy', 'one', 'count', 3, 'streams', 'stream', '>') "
    "r('xreadgroup', 'group', 'busy', 'two', 'count', 2, 'streams', 'stream', '>') "
    "r('xgroup', 'createconsumer', 'stream', 'busy', 'idle') "
    "r('xack', 'stream', 'busy', '1-1') r('xdel', 'stream', '2-1', '9-1') "
    "r('xgroup', 'create', 'empty-stream', 'g', '$', 'mkstream') "
    "r('pexpireat', 'hash', '4102444800456') "
    "r('select', 2) r('set', 'text', 'another') return 1";

/* Releases differ in how they spell a score, and in what else they say of a stream. */
static const char describe_script[] =
    "local r, lines = redis.call, {} "
    "local function sorted(t) table.sort(t) return t end "
    "local function pick(record, ...) local named, picked = {}, {} "
    "  for i = 1, #record, 2 do named[record[i]] = record[i + 1] end "
    "  for i, name in ipairs({...}) do picked[i] = named[name] end return picked end "
    "local read = { "
    "  string = function(k) return r('get', k) end, "
    "  list = function(k) return r('lrange', k, 0, -1) end, "
    "  set = function(k) return sorted(r('smembers', k)) end, "
    "  zset = function(k) local all = r('zrange', k, 0, -1, 'withscores') "
    "    for i = 2, #all, 2 do all[i] = string.format('%.17g', all[i]) end return all end, "
    "  hash = function(k) local all = sorted(r('hkeys', k)) "
    "    for i, field in ipairs(all) do all[i] = {field, r('hget', k, field)} end return all end, "
    "  stream = function(k) local all = pick(r('xinfo', 'stream', k, 'full', 'count', 0), "
    "      'groups', 'length', 'last-generated-id', 'max-deleted-entry-id', 'entries-added', "
    "      'recorded-first-entry-id', 'entries') "
    "    for i, group in ipairs(all[1]) do all[1][i] = pick(group, 'consumers', 'name', "
    "        'last-delivered-id', 'entries-read', 'lag', 'pending') "
    "      local consumers = all[1][i][1] for j, c in ipairs(consumers) do "
    "        consumers[j] = pick(c, 'name', 'seen-time', 'pending') end end "
    "    return all end} "
    "for db = 0, 2 do r('select', db) "
    "  for _, k in ipairs(sorted(r('keys', '*'))) do local type = r('type', k).ok "
    "    lines[#lines + 1] = string.format('%d %s %s %d %.8s', db, k, type, r('pexpiretime', k), "
    "      redis.sha1hex(cmsgpack.pack(read[type](k)))) end end "
    "return table.concat(lines, '\\n')";

void dataset_fill(struct link *link, int large)
{
    CHECK_TEXT(ask(link, "EVAL %s 0 %d", quoted(bytes_of(fill_script)), large), "1");
    EXPECT(link,
           "FUNCTION LOAD \"#!lua name=saved\\n"
           "redis.register_function('answer', function() return 42 end)\"",
           "saved");
}

char *dataset_describe(struct link *link)
{
    const char *lines = ask(link, "EVAL %s 0", quoted(bytes_of(describe_script)));
    if (lines[0] == '-')
        FAIL("%s", lines);
    return test_format("%s", lines);
}

char *quoted(struct bytes bytes)
{
    struct buffer text = {0};
    for (size_t i = 0; i < bytes.length; i++)
        buffer_printf(&text, "\\x%02x", (unsigned char)bytes.data[i]);
    char *word = test_format("\"%.*s\"", BYTES_PRINTF(buffer_bytes(&text)));
    buffer_release(&text);
    return word;
}

char *in_scratch_folder(const char *command)
{
    char *output;
    if (test_shell(test_format("cd %s && %s", test_scratch_path(""), command), &output) != 0)
        FAIL("%s: %s", command, output);
    return output;
}
