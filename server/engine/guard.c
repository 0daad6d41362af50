#include "server/engine/guard.h"

#include "server/access/names.h"
#include "server/access/user_files.h"
#include "server/access/users.h"
#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/clients/subscriptions.h"
#include "server/engine/denials.h"

enum {
    HTTP_WARNING_MILLISECONDS = 60 * 1000
};

bool guard_open(struct buffer *error)
{
    bool has_renamed = names_apply_renames(error);
    return user_files_open(error) && has_renamed;
}

/* Logging in */

static void become(struct client *client, struct user *user)
{
    users_release(atomic_exchange(&client->user, user));
}

bool guard_needs_login(const struct client *client)
{
    return !client->is_authenticated && !default_user->is_open;
}

void guard_log_out(struct client *client)
{
    become(client, default_user);
    client->is_authenticated = default_user->is_open;
}

static void log_in_as(struct client *client, struct user *user)
{
    become(client, user);
    client->is_authenticated = true;
    /* A deletion since the user was found may have missed this client. */
    client->closes_after_reply |= user->is_deleted;
}

bool guard_log_in(const struct call *call, struct bytes user_name, struct bytes password)
{
    struct user *user = users_hold(user_name);
    /* The password is hashed for an unknown name too, so the time does not tell who exists. */
    const struct rules *rules = (user ? user : default_user)->rules;
    if (!rules_accept_password(rules, password) || !user || !rules->is_enabled) {
        users_release(user);
        denials_record(call, DENIED_LOGIN, call->argv[0], user_name);
        return call_fail(call, "WRONGPASS invalid username-password pair or user is disabled.");
    }
    log_in_as(call->client, user);
    return true;
}

void guard_log_in_vouched(struct client *client, struct bytes user_name)
{
    struct user *user = users_hold(user_name);
    const struct rules *rules = user ? user->rules : NULL;
    if (rules && rules->is_enabled)
        log_in_as(client, user);
    else
        users_release(user);
}

/* Commands */

static struct attempt attempt_of(const struct call *call)
{
    return (struct attempt){call->command, call->argc, call->argv, .reads_any_key = false};
}

#define RULES_CHANGED                                                                            \
    "NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC " \
    "call. This command is no longer allowed for the following reason: no permission to "
#define SCRIPT_USER "ERR The user executing the script can't "
#define NO_ACCESS_TO(things) \
    "NOPERM this user has no permissions to access one of the " things " used as arguments"

static void reply_denial(const struct call *call, enum denial denial)
{
    static const char *const errors[][DENIED_CHANNEL + 1] = {
        [CALL_FROM_CLIENT][DENIED_KEY] = NO_ACCESS_TO("keys"),
        [CALL_FROM_CLIENT][DENIED_CHANNEL] = NO_ACCESS_TO("channels"),
        [CALL_FROM_EXEC][DENIED_COMMAND] = RULES_CHANGED "execute the command or subcommand",
        [CALL_FROM_EXEC][DENIED_KEY] = RULES_CHANGED "touch the specified keys",
        [CALL_FROM_EXEC][DENIED_CHANNEL] =
            RULES_CHANGED "access one of the channels used as arguments",
        [CALL_FROM_SCRIPT][DENIED_COMMAND] = SCRIPT_USER "run this command or subcommand",
        [CALL_FROM_SCRIPT][DENIED_KEY] =
            SCRIPT_USER "access at least one of the keys mentioned in the command arguments",
        [CALL_FROM_SCRIPT][DENIED_CHANNEL] =
            SCRIPT_USER "publish to the channel mentioned in the command",
    };
    if (errors[call->origin][denial])
        call_fail(call, errors[call->origin][denial]);
    else
        reply_error(call->reply, "NOPERM this user has no permissions to run the '%s' command",
                    call->command->name);
}

bool guard_admits_restricted(const struct call *call)
{
    if (client_is(call->client, CLIENT_IS_PRIMARY))
        return true;
    const struct user *user = call->client->user;
    struct attempt attempt = attempt_of(call);
    struct verdict verdict = verdict_on(user->rules, &attempt);
    if (verdict.denial == DENIED_NOTHING)
        return true;
    denials_record(call, verdict.denial, verdict_object(verdict, &attempt), bytes_of(user->name));
    reply_denial(call, verdict.denial);
    return false;
}

static bool allows(const struct call *call, bool reads_any_key)
{
    struct attempt attempt = attempt_of(call);
    attempt.reads_any_key = reads_any_key;
    return client_is(call->client, CLIENT_IS_PRIMARY) ||
           verdict_on(call->client->user->rules, &attempt).denial == DENIED_NOTHING;
}

bool guard_would_admit(const struct call *call)
{
    return allows(call, false);
}

bool guard_may_read_any_key(const struct call *call)
{
    return allows(call, true);
}

static bool may_read_prefix(const void *client, struct bytes prefix)
{
    const struct rules *rules = ((const struct client *)client)->user->rules;
    for (size_t i = 0; i < rules->selector_count; i++)
        if (selector_reads_prefix(&rules->selectors[i], prefix))
            return true;
    return false;
}

struct info_reader guard_info_reader(const struct call *call)
{
    return (struct info_reader){may_read_prefix, call->client};
}

/* Changes to users */

static void follow_user(void *changer, struct client *client)
{
    if (!client->user->is_deleted)
        return;
    if (client == changer)
        client->closes_after_reply = true;
    else
        client_kill(client);
}

void guard_review_subscription(struct client *client, enum topic_kind kind, struct bytes name)
{
    if (!verdict_allows_channel(client->user->rules, name, kind == TOPIC_PATTERN))
        client_kill(client);
}

void guard_follow_users(const struct call *change)
{
    clients_each(follow_user, change->client);
    subscriptions_each(guard_review_subscription);
}

bool guard_drops_http(const struct call *call)
{
    static _Atomic int64_t warned_at;
    if (!arg_is(call, 0, "post") && !arg_is(call, 0, "host:"))
        return false;
    if (clock_now() - warned_at >= HTTP_WARNING_MILLISECONDS) {
        warned_at = clock_now();
        log_warning("Closed the client at %s, which sent an HTTP request. A web page may be trying "
                    "to reach this server through a browser.",
                    call->client->address);
    }
    call->client->closes_after_reply = true;
    client_kill(call->client);
    return true;
}
