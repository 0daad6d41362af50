/* CLIENT TRACKING, and the subcommands that go with it. */
#include "server/clients/tracking.h"
#include "server/clients/tracking_broadcast.h"
#include "server/engine/call.h"

enum {
    FIRST_OPTION = 3
};

static const struct {
    const char *word;
    enum client_mode mode;
} option_words[] = {
    {"bcast", CLIENT_BCAST},
    {"optin", CLIENT_OPTIN},
    {"optout", CLIENT_OPTOUT},
    {"noloop", CLIENT_NOLOOP},
};

struct options {
    uint32_t modes;
    int64_t redirect;
    bool has_prefix;
};

static uint32_t mode_named(struct bytes word)
{
    for (size_t i = 0; i < COUNT_OF(option_words); i++)
        if (bytes_is(word, option_words[i].word))
            return option_words[i].mode;
    return 0;
}

static bool read_redirect(const struct call *call, size_t index, int64_t *redirect)
{
    if (*redirect)
        return call_fail(call, "ERR A client can only redirect to a single other client");
    return arg_integer(call, index, redirect) &&
           (clients_visit_present((uint64_t)*redirect, NULL, NULL) ||
            call_fail(call, "ERR The client ID you want redirect to does not exist"));
}

static bool read_options(const struct call *call, struct options *options)
{
    for (size_t i = FIRST_OPTION; i < call->argc; i++) {
        uint32_t mode = mode_named(call->argv[i]);
        options->modes |= mode;
        if (mode)
            continue;
        bool is_prefix = arg_is(call, i, "prefix");
        if ((!is_prefix && !arg_is(call, i, "redirect")) || ++i == call->argc)
            return call_fail(call, ERROR_SYNTAX);
        options->has_prefix |= is_prefix;
        if (!is_prefix && !read_redirect(call, i, &options->redirect))
            return false;
    }
    return true;
}

/* The position of the first prefix after `index`, among options that have been read; or 0. */
static size_t next_prefix(const struct call *call, size_t index)
{
    for (size_t i = index + 1; i < call->argc; i++) {
        if (arg_is(call, i, "prefix"))
            return i + 1;
        i += arg_is(call, i, "redirect");
    }
    return 0;
}

static bool fail_overlap(const struct call *call, struct bytes prefix, const char *with,
                         struct bytes other)
{
    reply_error(call->reply,
                "ERR Prefix '%.*s' overlaps with %s prefix '%.*s'. Prefixes for a single client "
                "must not overlap.",
                BYTES_PRINTF(prefix), with, BYTES_PRINTF(other));
    return false;
}

static bool check_prefixes(const struct call *call)
{
    for (size_t i = FIRST_OPTION - 1; (i = next_prefix(call, i));) {
        struct bytes existing = broadcast_find_overlap(call->client, call->argv[i]);
        if (existing.data)
            return fail_overlap(call, call->argv[i], "an existing", existing);
        for (size_t other = i; (other = next_prefix(call, other));)
            if (prefixes_overlap(call->argv[i], call->argv[other]))
                return fail_overlap(call, call->argv[i], "another provided", call->argv[other]);
    }
    return true;
}

#define BEFORE_SWITCHING \
    " before disabling tracking for this client, and then re-enabling it with a different mode."

static bool check_options(const struct call *call, const struct options *options)
{
    const struct client *client = call->client;
    const uint32_t both = CLIENT_OPTIN | CLIENT_OPTOUT, opts = options->modes & both;
    bool is_bcast = options->modes & CLIENT_BCAST;
    if (options->has_prefix && !is_bcast)
        return call_fail(call, "ERR PREFIX option requires BCAST mode to be enabled");
    if (client_is(client, CLIENT_TRACKS) && client_is(client, CLIENT_BCAST) != is_bcast)
        return call_fail(call, "ERR You can't switch BCAST mode on/off" BEFORE_SWITCHING);
    if (is_bcast && opts)
        return call_fail(call, "ERR OPTIN and OPTOUT are not compatible with BCAST");
    if (opts == both)
        return call_fail(call, "ERR You can't specify both OPTIN mode and OPTOUT mode");
    if (opts && client_is(client, both & ~opts))
        return call_fail(call, "ERR You can't switch OPTIN/OPTOUT mode" BEFORE_SWITCHING);
    return check_prefixes(call);
}

static void start(const struct call *call, const struct options *options)
{
    tracking_start(call->client, options->modes, (uint64_t)options->redirect);
    if (options->modes & CLIENT_BCAST && !options->has_prefix)
        broadcast_add_prefix(call->client, bytes_of(""));
    for (size_t i = FIRST_OPTION - 1; (i = next_prefix(call, i));)
        broadcast_add_prefix(call->client, call->argv[i]);
}

static void tracking_command(struct call *call)
{
    struct options options = {0};
    bool is_on;
    if (!read_options(call, &options) || !arg_switch(call, 2, &is_on) ||
        (is_on && !check_options(call, &options)))
        return;
    if (is_on)
        start(call, &options);
    else
        tracking_stop(call->client);
    reply_ok(call->reply);
}

static void caching_command(struct call *call)
{
    bool is_yes = arg_is(call, 2, "yes");
    if (!client_is(call->client, CLIENT_TRACKS)) {
        call_fail(call, "ERR CLIENT CACHING can be called only when the client is in tracking "
                        "mode with OPTIN or OPTOUT mode enabled");
    } else if (!is_yes && !arg_is(call, 2, "no")) {
        call_fail(call, ERROR_SYNTAX);
    } else if (!client_is(call->client, is_yes ? CLIENT_OPTIN : CLIENT_OPTOUT)) {
        reply_error(call->reply,
                    "ERR CLIENT CACHING %s is only valid when tracking is enabled in %s mode.",
                    is_yes ? "YES" : "NO", is_yes ? "OPTIN" : "OPTOUT");
    } else {
        client_set_mode(call->client, CLIENT_CACHING, true);
        reply_ok(call->reply);
    }
}

static void getredir_command(struct call *call)
{
    reply_integer(call->reply, tracking_redirect(call->client));
}

static void reply_flags(struct reply *reply, const struct client *client)
{
    bool is_in = client_is(client, CLIENT_OPTIN), is_out = client_is(client, CLIENT_OPTOUT);
    bool is_caching = client_is(client, CLIENT_CACHING);
    const char *flags[] = {
        client_is(client, CLIENT_TRACKS) ? "on" : "off",
        client_is(client, CLIENT_BCAST) ? "bcast" : NULL,
        is_in ? "optin" : NULL,
        is_in && is_caching ? "caching-yes" : NULL,
        is_out ? "optout" : NULL,
        is_out && is_caching ? "caching-no" : NULL,
        client_is(client, CLIENT_NOLOOP) ? "noloop" : NULL,
        client->redirect_is_broken ? "broken_redirect" : NULL,
    };
    size_t mark = reply_mark(reply), count = 0;
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        if (flags[i]) {
            reply_text(reply, flags[i]);
            count++;
        }
    }
    reply_header_at(reply, mark, reply_set, count);
}

static void trackinginfo_command(struct call *call)
{
    reply_map(call->reply, 3);
    reply_text(call->reply, "flags");
    reply_flags(call->reply, call->client);
    reply_text(call->reply, "redirect");
    getredir_command(call);
    reply_text(call->reply, "prefixes");
    broadcast_reply_prefixes(call->client, call->reply);
}

static struct command tracking_commands[] = {
    {"client|tracking", tracking_command, -3, CMD_NOSCRIPT | CMD_ANY_STATE,
     .syntax = "(ON|OFF) [REDIRECT id] [PREFIX prefix [PREFIX prefix ...]] [BCAST] [OPTIN] "
               "[OPTOUT] [NOLOOP]",
     .summary = "Has the server say when keys that this connection may have cached change."},
    {"client|caching", caching_command, 3, CMD_NOSCRIPT | CMD_ANY_STATE, .syntax = "YES|NO",
     .summary = "Says whether to track what the next command reads."},
    {"client|getredir", getredir_command, 2, CMD_NOSCRIPT | CMD_ANY_STATE,
     .summary = "Gives the id of the connection that gets this one's invalidations."},
    {"client|trackinginfo", trackinginfo_command, 2, CMD_NOSCRIPT | CMD_ANY_STATE,
     .summary = "Shows this connection's tracking options."},
};
COMMAND_FAMILY(tracking_commands, "connection", CATEGORY_CONNECTION)
