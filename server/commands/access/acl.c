/* ACL, but for its log. */
#include "protocol/number.h"
#include "server/access/names.h"
#include "server/access/user_files.h"
#include "server/access/users.h"
#include "server/access/verdict.h"
#include "server/base/random.h"
#include "server/base/text.h"
#include "server/commands/common/help.h"
#include "server/config/access_settings.h"
#include "server/engine/guard.h"

enum {
    USUAL_PASSWORD_BITS = 256,
    MAX_PASSWORD_BITS = 4096,
    BITS_PER_DIGIT = 4
};

/* Changing users */

static void setuser_command(struct call *call)
{
    const struct bytes *words = call->argv + 3;
    struct rules_error error;
    if (!user_name_is_valid(call->argv[2])) {
        call_fail(call, "ERR Usernames can't contain spaces or null characters");
    } else if (users_change(call->argv[2], words, call->argc - 3, &error)) {
        guard_follow_users(call);
        reply_ok(call->reply);
    } else if (error.problem) {
        reply_error(call->reply, "ERR Error in ACL SETUSER modifier '%.*s': %s",
                    BYTES_PRINTF(words[error.index]), error.problem);
    } else {
        reply_error(call->reply, "ERR Unmatched parenthesis in acl selector starting at '%.*s'.",
                    BYTES_PRINTF(words[error.index]));
    }
}

static void deluser_command(struct call *call)
{
    for (size_t i = 2; i < call->argc; i++) {
        if (bytes_equal(call->argv[i], bytes_of(DEFAULT_USER_NAME))) {
            call_fail(call, "ERR The 'default' user cannot be removed");
            return;
        }
    }
    size_t deleted = 0;
    for (size_t i = 2; i < call->argc; i++)
        deleted += users_delete(call->argv[i]);
    guard_follow_users(call);
    reply_count(call->reply, deleted);
}

static void use_aclfile(const struct call *call, bool (*use)(struct buffer *error))
{
    struct buffer error = {0};
    if (!*access_settings.aclfile)
        call_fail(call, "ERR This Redis instance is not configured to use an ACL file. Set "
                        "aclfile, or keep users in the configuration with CONFIG REWRITE.");
    else if (use(&error))
        reply_ok(call->reply);
    else
        reply_error(call->reply, "ERR %.*s", BYTES_PRINTF(buffer_bytes(&error)));
    buffer_release(&error);
}

static void load_command(struct call *call)
{
    use_aclfile(call, user_files_load);
    guard_follow_users(call);
}

static void save_command(struct call *call)
{
    use_aclfile(call, user_files_save);
}

/* Looking at users */

static void reply_lines(struct reply *reply,
                        void (*write)(const struct user_list *, struct buffer *))
{
    struct buffer text = {0};
    users_inspect(write, &text);
    size_t mark = reply_mark(reply), count = 0;
    struct bytes rest = buffer_bytes(&text), line, ending;
    for (; text_next_line(&rest, &line, &ending); count++)
        reply_bulk(reply, line);
    reply_header_at(reply, mark, reply_array, count);
    reply->buffer.failed |= text.failed;
    buffer_release(&text);
}

static void list_command(struct call *call)
{
    reply_lines(call->reply, user_list_describe);
}

static void write_names(const struct user_list *list, struct buffer *text)
{
    for (size_t i = 0; i < list->count; i++)
        buffer_printf(text, "%s\n", list->users[i]->name);
}

static void users_command(struct call *call)
{
    reply_lines(call->reply, write_names);
}

static void whoami_command(struct call *call)
{
    reply_text(call->reply, call->client->user->name);
}

static const struct {
    const char *name;
    void (*describe)(const struct selector *, struct buffer *);
} selector_fields[] = {
    {"commands", selector_describe_commands},
    {"keys", selector_describe_keys},
    {"channels", selector_describe_channels},
};

static void reply_selector_fields(struct reply *reply, const struct selector *selector)
{
    for (size_t i = 0; i < COUNT_OF(selector_fields); i++) {
        struct buffer text = {0};
        selector_fields[i].describe(selector, &text);
        reply_named_bulk(reply, selector_fields[i].name, buffer_bytes(&text));
        reply->buffer.failed |= text.failed;
        buffer_release(&text);
    }
}

static void reply_rules(struct reply *reply, const struct rules *rules)
{
    const char *flags[MAX_RULES_FLAGS];
    size_t flag_count = rules_flags(rules, flags);
    reply_map(reply, 3 + COUNT_OF(selector_fields));
    reply_text(reply, "flags");
    reply_set(reply, flag_count);
    for (size_t i = 0; i < flag_count; i++)
        reply_text(reply, flags[i]);

    reply_text(reply, "passwords");
    reply_array(reply, rules->passwords.count);
    for (size_t i = 0; i < rules->passwords.count; i++)
        reply_bulk(reply, rules->passwords.at[i].text);

    reply_selector_fields(reply, &rules->selectors[0]);
    reply_text(reply, "selectors");
    reply_array(reply, rules->selector_count - 1);
    for (size_t i = 1; i < rules->selector_count; i++) {
        reply_map(reply, COUNT_OF(selector_fields));
        reply_selector_fields(reply, &rules->selectors[i]);
    }
}

static void getuser_command(struct call *call)
{
    struct user *user = users_hold(call->argv[2]);
    if (user)
        reply_rules(call->reply, user->rules);
    else
        reply_null(call->reply);
    users_release(user);
}

static void reply_verdict(struct reply *reply, const struct rules *rules,
                          const struct attempt *attempt)
{
    struct verdict verdict = verdict_on(rules, attempt);
    if (verdict.denial == DENIED_NOTHING) {
        reply_ok(reply);
        return;
    }
    bool is_command = verdict.denial == DENIED_COMMAND;
    const char *kind = verdict.denial == DENIED_KEY ? "key" : "channel";
    struct buffer text = {0};
    buffer_printf(&text, "This user has no permissions to %s the '%.*s' %s",
                  is_command ? "run" : "access", BYTES_PRINTF(verdict_object(verdict, attempt)),
                  is_command ? "command" : kind);
    reply_bulk(reply, buffer_bytes(&text));
    buffer_release(&text);
}

static void dryrun_command(struct call *call)
{
    struct user *user = users_hold(call->argv[2]);
    struct attempt attempt = {.argc = call->argc - 3, .argv = call->argv + 3};
    const struct command *command = attempt.command =
        command_for_request(attempt.argc, attempt.argv);

    if (!user)
        reply_error(call->reply, "ERR User '%.*s' not found", BYTES_PRINTF(call->argv[2]));
    else if (!command || (command->first_subcommand && attempt.argc > 1))
        reply_error(call->reply, "ERR Command '%.*s' not found", BYTES_PRINTF(call->argv[3]));
    else if (!command_accepts(command, attempt.argc))
        call_fail_arity(&(struct call){.command = command, .reply = call->reply});
    else
        reply_verdict(call->reply, user->rules, &attempt);
    users_release(user);
}

/* Aids */

static void reply_category(struct reply *reply, uint32_t category)
{
    size_t mark = reply_mark(reply), count = 0;
    for (unsigned id = 0; id < commands_count(); id++) {
        if (command_by_id(id)->categories & category) {
            reply_text(reply, command_by_id(id)->name);
            count++;
        }
    }
    reply_header_at(reply, mark, reply_array, count);
}

static void cat_command(struct call *call)
{
    if (call->argc > 3) {
        call_fail_subcommand(call);
    } else if (call->argc == 2) {
        reply_array(call->reply, CATEGORY_COUNT);
        for (size_t bit = 0; bit < CATEGORY_COUNT; bit++)
            reply_text(call->reply, command_category_names[bit]);
    } else if (names_find_category(call->argv[2])) {
        reply_category(call->reply, names_find_category(call->argv[2]));
    } else {
        reply_error(call->reply, "ERR Unknown category '%.*s'",
                    BYTES_PRINTF(bytes_truncate(call->argv[2], MAX_QUOTED_LENGTH)));
    }
}

static void reply_random_digits(struct reply *reply, size_t count)
{
    char digits[MAX_PASSWORD_BITS / BITS_PER_DIGIT];
    unsigned char secret[sizeof digits / 2];
    random_secure_fill(secret, sizeof secret);
    reply_bulk(reply, number_format_hex(secret, count, digits));
}

static void genpass_command(struct call *call)
{
    int64_t bits = USUAL_PASSWORD_BITS;
    if (call->argc == 3 && !arg_integer(call, 2, &bits))
        return;
    if (call->argc > 3)
        call_fail_subcommand(call);
    else if (bits < 1 || bits > MAX_PASSWORD_BITS)
        call_fail(call, "ERR ACL GENPASS argument must be the number of bits for the output "
                        "password, a positive number up to 4096");
    else
        reply_random_digits(call->reply, (size_t)(bits + BITS_PER_DIGIT - 1) / BITS_PER_DIGIT);
}

#define FOR_ANYONE (CMD_NOSCRIPT | CMD_ANY_STATE)
#define FOR_ADMINS (CMD_ADMIN | FOR_ANYONE)

static struct command acl_commands[] = {
    {"acl", NULL, -2, .summary = "Manages users and what they may do."},
    {"acl|setuser", setuser_command, -3, FOR_ADMINS, .syntax = "username [rule [rule ...]]",
     .summary = "Creates a user, or adds to its rules."},
    {"acl|deluser", deluser_command, -3, FOR_ADMINS, .syntax = "username [username ...]",
     .summary = "Deletes users and closes their connections."},
    {"acl|getuser", getuser_command, 3, FOR_ADMINS, .syntax = "username",
     .summary = "Shows a user's rules, by kind."},
    {"acl|list", list_command, 2, FOR_ADMINS, .summary = "Shows each user as a line of a file."},
    {"acl|users", users_command, 2, FOR_ADMINS, .summary = "Names the users."},
    {"acl|whoami", whoami_command, 2, FOR_ANYONE, .summary = "Names this connection's user."},
    {"acl|dryrun", dryrun_command, -4, FOR_ADMINS, .syntax = "username command [arg [arg ...]]",
     .summary = "Says whether a user could run a command, without running it."},
    {"acl|load", load_command, 2, FOR_ADMINS,
     .summary = "Replaces the users with those in the aclfile."},
    {"acl|save", save_command, 2, FOR_ADMINS, .summary = "Writes the users to the aclfile."},
    {"acl|cat", cat_command, -2, FOR_ANYONE, .syntax = "[category]",
     .summary = "Names the categories, or the commands in one."},
    {"acl|genpass", genpass_command, -2, FOR_ANYONE, .syntax = "[bits]",
     .summary = "Makes up a password."},
    HELP_SUBCOMMAND("acl"),
};
COMMAND_FAMILY(acl_commands, "server", 0)
