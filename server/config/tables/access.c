/* No directive that restricts access may be NO_EFFECT: it works, or it is refused. */
#include "server/config/access_settings.h"
#include "server/config/directive.h"

struct access_settings access_settings;

static const char *const gates[] = {
    [GATE_CLOSED] = "no", [GATE_OPEN] = "yes", [GATE_LOCAL] = "local", NULL};

static const char *const pubsub_defaults[] = {
    [PUBSUB_ALL_CHANNELS] = "allchannels", [PUBSUB_NO_CHANNELS] = "resetchannels", NULL};

const struct directive access_directives[] = {
    {"protected-mode", "yes", BOOLEAN, STORED_IN(access_settings.protected_mode),
     HELP("With no password, serve only clients on this machine.")},
    {"requirepass", "", TEXT, READ_BY_NAME, SENSITIVE, HELP("The default user's password.")},
    {"enable-debug-command", "no", ONE_OF(gates), STORED_IN(access_settings.enable_debug_command),
     HELP("Who may call DEBUG.")},
    {"enable-protected-configs", "no", ONE_OF(gates),
     STORED_IN(access_settings.enable_protected_configs),
     HELP("Who may change dir and dbfilename with CONFIG SET.")},
    {"enable-module-command", "no", ONE_OF(gates), NO_EFFECT, IMMUTABLE},
    {"rename-command", "", LINES(2, 2), READ_BY_NAME, SENSITIVE,
     HELP("Gives a command another name, or removes it if the name is empty.")},

    {"user", "", LINES(1, INT32_MAX), READ_BY_NAME, SENSITIVE, HELP("A user's name and rules.")},
    {"aclfile", "", TEXT, STORED_IN(access_settings.aclfile), HELP("A file of user lines.")},
    {"acl-pubsub-default", "resetchannels", ONE_OF(pubsub_defaults),
     STORED_IN(access_settings.pubsub_default), HELP("The channels that a new user may use.")},
    {"acllog-max-len", "128", INTEGER(0, INT64_MAX), STORED_IN(access_settings.log_max_len),
     HELP("How many refusals ACL LOG keeps.")},
    {0},
};
