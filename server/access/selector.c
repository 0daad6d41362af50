#include "server/access/selector.h"

#include <ctype.h>

#include "protocol/glob.h"
#include "server/access/names.h"
#include "server/base/text.h"
#include "server/config/access_settings.h"

#define UNKNOWN_NAME "Unknown command or category name in ACL"
#define AFTER_STAR(kind)                                                                          \
    "Adding a pattern after the * pattern (or the 'all" kind "' flag) is not valid and does not " \
    "have any effect. Try 'reset" kind "' to start with an empty list of "

struct selector selector_create(void)
{
    return (struct selector){.has_all_channels =
                                 access_settings.pubsub_default == PUBSUB_ALL_CHANNELS};
}

struct selector selector_copy(const struct selector *selector)
{
    struct selector copy = *selector;
    copy.command_rules = clauses_copy(&selector->command_rules);
    copy.keys = clauses_copy(&selector->keys);
    copy.channels = clauses_copy(&selector->channels);
    return copy;
}

void selector_release(struct selector *selector)
{
    clauses_clear(&selector->command_rules);
    clauses_clear(&selector->keys);
    clauses_clear(&selector->channels);
}

bool rule_is_one_word(struct bytes text)
{
    for (size_t i = 0; i < text.length; i++)
        if (!text.data[i] || isspace((unsigned char)text.data[i]))
            return false;
    return true;
}

/* Commands */

/* What a rule such as +select|0 requires after the command's name; empty for other rules. */
static struct bytes first_argument_of(const struct clause *rule)
{
    size_t length = rule->command ? strlen(rule->command->name) : rule->text.length;
    return bytes_after(rule->text, length + (length < rule->text.length));
}

static bool covers(const struct clause *rule, const struct command *command)
{
    return command && (rule->command == command || rule->category & command->categories ||
                       covers(rule, command->parent));
}

static const char *resolve(struct clause *rule)
{
    struct bytes name = rule->text;
    if (name.length && name.data[0] == '@')
        return (rule->category = names_find_category(bytes_after(name, 1))) ? NULL : UNKNOWN_NAME;
    if ((rule->command = names_find_command(name)))
        return NULL;

    const char *bar = memrchr(name.data, '|', name.length);
    if (bar && rule->flags)
        rule->command = names_find_command(bytes_truncate(name, (size_t)(bar - name.data)));
    if (!rule->command)
        return UNKNOWN_NAME;
    if (rule->command->parent)
        return "Allowing first-arg of a subcommand is not supported";
    if (!first_argument_of(rule).length)
        return RULE_SYNTAX_ERROR;
    return rule->command->first_subcommand ? UNKNOWN_NAME : NULL;
}

static const char *add_command_rule(struct selector *selector, struct bytes name, bool allows)
{
    struct buffer lower = {0};
    for (size_t i = 0; i < name.length; i++)
        buffer_printf(&lower, "%c", tolower((unsigned char)name.data[i]));
    struct clause rule = {buffer_bytes(&lower), .flags = allows};
    const char *problem = lower.failed ? "Out of memory" : resolve(&rule);
    if (!problem) {
        clauses_remove(&selector->command_rules, rule.text);
        clauses_add(&selector->command_rules, rule);
        for (unsigned id = 0; id < commands_count() && !first_argument_of(&rule).length; id++)
            if (covers(&rule, command_by_id(id)))
                selector->allows_command[id] = allows;
    }
    buffer_release(&lower);
    return problem;
}

static void reset_commands(struct selector *selector, bool to_all)
{
    selector->starts_with_all_commands = to_all;
    memset(selector->allows_command, to_all, sizeof selector->allows_command);
    clauses_clear(&selector->command_rules);
}

bool selector_allows_command(const struct selector *selector, const struct command *command,
                             size_t argc, const struct bytes *argv)
{
    if (selector->allows_command[command->id] || command->flags & CMD_NO_AUTH)
        return true;
    for (size_t i = selector->command_rules.count; argc > 1 && i-- > 0;) {
        const struct clause *rule = &selector->command_rules.at[i];
        if (!covers(rule, command))
            continue;
        if (!first_argument_of(rule).length)
            break;
        if (bytes_is(argv[1], first_argument_of(rule).data))
            return true;
    }
    return false;
}

/* Keys and channels */

static void reset_keys(struct selector *selector, bool to_all)
{
    selector->has_all_keys = to_all;
    clauses_clear(&selector->keys);
}

static void reset_channels(struct selector *selector, bool to_all)
{
    selector->has_all_channels = to_all;
    clauses_clear(&selector->channels);
}

static void add_pattern(struct clauses *patterns, struct bytes pattern, unsigned rights)
{
    struct clause *known = clauses_find(patterns, pattern);
    if (known)
        known->flags |= rights;
    else
        clauses_add(patterns, (struct clause){pattern, .flags = rights});
}

/* The rule is ~pattern, or has %R, %W or %RW before that. */
static const char *add_key_rule(struct selector *selector, struct bytes rule)
{
    if (selector->has_all_keys)
        return AFTER_STAR("keys") "patterns";
    unsigned rights = rule.data[0] == '~' ? RIGHT_BOTH : 0;
    size_t at = rights ? 0 : 1;
    for (; at < rule.length && strchr("RrWw", rule.data[at]); at++)
        rights |= toupper(rule.data[at]) == 'R' ? RIGHT_READ : RIGHT_WRITE;
    if (!rights || at == rule.length || rule.data[at] != '~')
        return RULE_SYNTAX_ERROR;

    struct bytes pattern = bytes_after(rule, at + 1);
    add_pattern(&selector->keys, pattern, rights);
    if (bytes_is(pattern, "*") && clauses_find(&selector->keys, pattern)->flags == RIGHT_BOTH)
        reset_keys(selector, true);
    return NULL;
}

static const char *add_channel_rule(struct selector *selector, struct bytes pattern)
{
    if (selector->has_all_channels)
        return AFTER_STAR("channels") "channels";
    add_pattern(&selector->channels, pattern, 0);
    return NULL;
}

static bool any_matches(const struct clauses *patterns, struct bytes name, unsigned rights)
{
    for (size_t i = 0; i < patterns->count; i++)
        if ((patterns->at[i].flags & rights) == rights && glob_match(patterns->at[i].text, name))
            return true;
    return false;
}

bool selector_allows_key(const struct selector *selector, struct bytes key, unsigned rights)
{
    return selector->has_all_keys || any_matches(&selector->keys, key, rights);
}

bool selector_reads_prefix(const struct selector *selector, struct bytes prefix)
{
    for (size_t i = 0; i < selector->keys.count; i++) {
        const struct clause *pattern = &selector->keys.at[i];
        if (pattern->flags & RIGHT_READ && glob_is_open_ended(pattern->text) &&
            glob_match(pattern->text, prefix))
            return true;
    }
    return selector->has_all_keys;
}

bool selector_reads_any_key(const struct selector *selector)
{
    const struct clause *star = clauses_find(&selector->keys, bytes_of("*"));
    return selector->has_all_keys || (star && star->flags & RIGHT_READ);
}

bool selector_allows_channel(const struct selector *selector, struct bytes channel, bool is_pattern)
{
    return selector->has_all_channels ||
           (is_pattern ? clauses_find(&selector->channels, channel) != NULL
                       : any_matches(&selector->channels, channel, 0));
}

/* The whole */

const char *selector_apply(struct selector *selector, struct bytes rule)
{
    static const struct {
        const char *word;
        void (*reset)(struct selector *, bool to_all);
        bool to_all;
    } resets[] = {
        {"+@all", reset_commands, true},  {"allcommands", reset_commands, true},
        {"-@all", reset_commands, false}, {"nocommands", reset_commands, false},
        {"~*", reset_keys, true},         {"allkeys", reset_keys, true},
        {"&*", reset_channels, true},     {"allchannels", reset_channels, true},
        {"resetkeys", reset_keys, false}, {"resetchannels", reset_channels, false},
    };
    for (size_t i = 0; i < COUNT_OF(resets); i++) {
        if (bytes_is(rule, resets[i].word)) {
            resets[i].reset(selector, resets[i].to_all);
            return NULL;
        }
    }
    switch (rule.length && rule_is_one_word(rule) ? rule.data[0] : '\0') {
    case '+':
    case '-':
        return add_command_rule(selector, bytes_after(rule, 1), rule.data[0] == '+');
    case '~':
    case '%':
        return add_key_rule(selector, rule);
    case '&':
        return add_channel_rule(selector, bytes_after(rule, 1));
    default:
        return RULE_SYNTAX_ERROR;
    }
}

bool selector_allows_everything(const struct selector *selector)
{
    return selector->has_all_keys && selector->has_all_channels &&
           !memchr(selector->allows_command, false, commands_count());
}

/* Each clause becomes a word, after the prefix that its flags select. */
static void describe_clauses(const struct clauses *list, const char *const *prefixes,
                             struct buffer *text)
{
    for (size_t i = 0; i < list->count; i++) {
        text_append_word(text, bytes_of(prefixes[list->at[i].flags]));
        buffer_append(text, list->at[i].text);
    }
}

void selector_describe_commands(const struct selector *selector, struct buffer *text)
{
    text_append_word(text, bytes_of(selector->starts_with_all_commands ? "+@all" : "-@all"));
    describe_clauses(&selector->command_rules, (const char *[]){"-", "+"}, text);
}

void selector_describe_keys(const struct selector *selector, struct buffer *text)
{
    static const char *const prefixes[] = {
        [RIGHT_READ] = "%R~", [RIGHT_WRITE] = "%W~", [RIGHT_BOTH] = "~"};
    if (selector->has_all_keys)
        text_append_word(text, bytes_of("~*"));
    describe_clauses(&selector->keys, prefixes, text);
}

void selector_describe_channels(const struct selector *selector, struct buffer *text)
{
    if (selector->has_all_channels)
        text_append_word(text, bytes_of("&*"));
    describe_clauses(&selector->channels, (const char *[]){"&"}, text);
}

void selector_describe(const struct selector *selector, struct buffer *text)
{
    selector_describe_keys(selector, text);
    if (!selector->has_all_channels)
        text_append_word(text, bytes_of("resetchannels"));
    selector_describe_channels(selector, text);
    selector_describe_commands(selector, text);
}
