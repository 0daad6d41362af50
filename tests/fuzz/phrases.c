#include "tests/fuzz/phrases.h"

#include <ctype.h>

#include "tests/fuzz/host.h"

/* In these tables, '|' separates choices. */

static const char ODD_WORDS[] =
    "0|1|-1|2|-2|63|64|127|128|255|-129|4096|32768|65536|2147483647|2147483648|-2147483648|"
    "4294967295|4294967296|4611686018427387904|-4611686018427387904|9223372036854775|"
    "9223372036854775806|9223372036854775807|-9223372036854775807|-9223372036854775808|"
    "18446744073709551615|18446744073709551615-18446744073709551615|0-0|inf|-inf|nan|1e308|-1e308|"
    "5e-324|1e18|0.5|-0|(1|(|[|-|+|*|$|>|#1|''|\"a\\r\\n+b\"|\"\\x00\"|more-than-sixteen-bytes";

static const struct {
    const char *names, *words;
} meanings[] = {
    {"member|member1|member2|field|element|value|pivot|message", "a|b|c|d|e|1|2|70000|1.5"},
    {"id|last-id", "*|1-1|2-1|3|5-*|0|$|>"},
    {"start|end|stop|min|max", "0|-1|1|3|-3|-|+|-inf|+inf|(1|[a|(c|2-1"},
    {"group|consumer|channel|shardchannel|name|prefix|function|library", "a|a|b"},
    {"pattern", "*|a*|[a-c]|#|hash*->a|string*|__key*"},
    {"numkeys|db|index1|index2", "1|1|2|0"},
    {"digest", "65cd25028f98f158|65CD25028F98F158|0000000000000000|abc"},
    {"increment|lower|upper", "0|1|-4|10|0.5|1e4932|-1e4932"},
    {"numfields", "1|1|2|2|3"},
    {"protover", "2|3"},
    {"longitude|latitude", "0|13.4|52.5|-85.05112878|180|-180"},
    {"encoding", "u8|i8|i64|u63|i1"},
    {"username", "user"},
    {"rule|password", "on|nopass|>a|a|~*|%R~s*|&a|+@all|-get|+client|(+set|~a)|reset"},
    {"command|subcommand", "get|set|client|zadd|sort"},
    {"directive", "list-max-listpack-size|hash-max-listpack-entries|zset-max-listpack-entries|"
                  "set-max-intset-entries|stream-node-max-bytes|slowlog-log-slower-than"},
    {"unix-seconds|unix-milliseconds", "1|4000000000|4000000000000"},
    {"script", "'return redis.call(unpack(ARGV))'|'return {KEYS,ARGV,1.5,{err=ARGV[1]}}'|"
               "'redis.setresp(3) return redis.pcall(\"hgetall\",KEYS[1])'|"
               "'return cjson.decode(cjson.encode({ok=ARGV[1]}))'"},
    {"code", "\"#!lua name=a\\nredis.register_function('a',function(k,a) return a end)\""},
};

static const struct {
    const char *group, *lines;
} data[] = {
    {"string", "MSET string1 10 string2 more-than-sixteen-bytes\n"},
    {"bitmap", "SETBIT bitmap1 7 1\nSETBIT bitmap2 900 1\n"},
    {"hyperloglog", "PFADD hyperloglog1 a\nPFADD hyperloglog2 a b c d e f g h i j k l\n"},
    {"hash", "HSET hash1 a 1 b x\nHSET hash2 a 1 b 2 c 3 d 4 e 5\n"},
    {"list", "RPUSH list1 a 1\nRPUSH list2 a b c 1 2 a d e\n"},
    {"set", "SADD set1 1 2 70000\nSADD set2 a b 1 more-than-sixteen-bytes\n"},
    {"sorted-set", "ZADD sorted-set1 1 a 2.5 b\nZADD sorted-set2 0 a 0 b 1 c 2 d inf e\n"},
    {"geo", "GEOADD geo1 13.4 52.5 a 0 0 b\nGEOADD geo2 0 0 a 1 1 b 180 85 c 2 2 d 3 3 e\n"},
    {"stream", "XADD stream1 1-1 a 1\nXADD stream2 1-1 a 1\nXADD stream2 2-1 a 2\n"
               "XADD stream2 3-0 b 3 c 4\nXADD stream2 4-0 a 5\nXGROUP CREATE stream2 a 0\n"
               "XREADGROUP GROUP a a COUNT 3 STREAMS stream2 >\nXDEL stream2 2-1\n"},
};

static struct bytes take_choice(const char **choices)
{
    struct bytes choice = {*choices, strcspn(*choices, "|")};
    *choices += choice.length + ((*choices)[choice.length] == '|');
    return choice;
}

static bool is_among(struct bytes name, const char *choices)
{
    while (*choices)
        if (bytes_equal(take_choice(&choices), name))
            return true;
    return false;
}

static void add_one_of(struct buffer *text, const char *choices)
{
    struct bytes chosen = {0};
    for (size_t seen = 1; *choices; seen++) {
        struct bytes choice = take_choice(&choices);
        chosen = fuzz_choose(seen) ? chosen : choice;
    }
    buffer_append(text, chosen);
}

void phrases_add_odd_word(struct buffer *text)
{
    add_one_of(text, ODD_WORDS);
}

static const char *data_of(const char *group)
{
    for (size_t i = 0; i < COUNT_OF(data); i++)
        if (strcmp(data[i].group, group) == 0)
            return data[i].lines;
    return NULL;
}

void phrases_add_data(struct buffer *text, const char *group)
{
    const char *lines = data_of(group);
    buffer_append(text, bytes_of(lines ? lines : data[fuzz_choose(COUNT_OF(data))].lines));
}

static void add_word(struct buffer *text, struct bytes name, const char *group)
{
    const char *words = "0|1|2|3|10|-1";
    for (size_t i = 0; i < COUNT_OF(meanings); i++)
        words = is_among(name, meanings[i].names) ? meanings[i].words : words;

    buffer_append(text, bytes_of(" "));
    if (!islower((unsigned char)name.data[0]))
        buffer_append(text, name);
    else if (is_among(name, "key|key1|key2|newkey|source|destination"))
        buffer_printf(text, "%s%zu",
                      data_of(group) && fuzz_choose(8) ? group
                                                       : data[fuzz_choose(COUNT_OF(data))].group,
                      1 + fuzz_choose(5) % 3);
    else
        add_one_of(text, fuzz_choose(8) ? words : ODD_WORDS);
}

/* Where the choice ends: at a '|' or a closing bracket of its own depth, or at the NUL. */
static const char *end_of_choice(const char *at)
{
    for (int depth = 0; *at && (depth > 0 || !strchr("|)]", *at)); at++)
        depth += (*at == '(' || *at == '[') - (*at == ')' || *at == ']');
    return at;
}

static const char *end_of_choices(const char *at, size_t *count)
{
    for (*count = 1; *(at = end_of_choice(at)) == '|'; at++)
        ++*count;
    return at;
}

static void expand(struct buffer *text, const char *at, const char *group)
{
    size_t count;
    end_of_choices(at, &count);
    for (size_t skipped = fuzz_choose(count); skipped > 0; skipped--)
        at = end_of_choice(at) + 1;

    while (!strchr("|)]", *(at += strspn(at, " .")))) {
        if (*at == '(' || *at == '[') {
            const char *end = end_of_choices(at + 1, &count);
            for (size_t left = *at == '(' ? 1 : fuzz_choose(end[-1] == '.' ? 4 : 2); left; left--)
                expand(text, at + 1, group);
            at = end + 1;
        } else {
            struct bytes name = {at, strcspn(at, " []()|.")};
            add_word(text, name, group);
            at += name.length;
        }
    }
}

void phrases_add_request(struct buffer *text, const struct command *command)
{
    for (const char *c = command->name; *c; c++)
        buffer_append(text, (struct bytes){*c == '|' ? " " : c, 1});
    expand(text, command->syntax ? command->syntax : "", command->group);
    buffer_append(text, bytes_of("\n"));
}

const struct command *phrases_choose_command(const char *group)
{
    for (;;) {
        const struct command *command = command_by_id((unsigned)fuzz_choose(commands_count()));
        if (group ? strcmp(command->group, group) == 0 : host_offers(command))
            return command;
    }
}
