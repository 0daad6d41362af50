/* Holds each client to the rules of its user. Whatever takes a call needs a batch (txn.h). */
#pragma once

#include "server/access/user_list.h"
#include "server/clients/client.h"
#include "server/engine/call.h"
#include "server/stats/info.h"

/* Reads the users and rename-command from the configuration, once the commands are known. */
bool guard_open(struct buffer *error);

/* These two reply with an error, and add to ACL LOG, when they return false. */
bool guard_log_in(const struct call *call, struct bytes user_name, struct bytes password);
bool guard_admits_restricted(const struct call *call);

static inline bool guard_admits(const struct call *call)
{
    return LIKELY(RELAXED_LOAD(RELAXED_LOAD(call->client->user)->is_unrestricted)) ||
           guard_admits_restricted(call);
}

/* These two only ask. The second is for a call that reads keys which it does not name. */
bool guard_would_admit(const struct call *call);
bool guard_may_read_any_key(const struct call *call);

/* For reports, which show the client only the prefixes whose keys it may read. */
struct info_reader guard_info_reader(const struct call *call);

/* With no password, if there is such a user and it is enabled. Needs a batch. */
void guard_log_in_vouched(struct client *client, struct bytes user_name);
bool guard_needs_login(const struct client *client);
/* Back to the default user, which must be logged in to unless it is open. */
void guard_log_out(struct client *client);
/* Call after a change. Closes the clients of deleted users, and subscribers who lost a channel. */
void guard_follow_users(const struct call *change);
/* Call after subscribing, in case such a change came between the check and the subscription. */
void guard_review_subscription(struct client *client, enum topic_kind kind, struct bytes name);

/*
 * A web page can make a browser post commands to this port. If the unknown command is part of such
 * a request, this closes the client and returns true.
 */
bool guard_drops_http(const struct call *call);
