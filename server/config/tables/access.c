/* No directive that restricts access may be NO_EFFECT: it works, or it is refused. */
#include "server/config/access_settings.h"
#include "server/config/config.h"
#include "server/config/directive.h"

#define WITHOUT_ACL REFUSED("this version has no ACL users; use requirepass")

struct access_settings access_settings;

static const char *const gates[] = {
    [GATE_CLOSED] = "no", [GATE_OPEN] = "yes", [GATE_LOCAL] = "local", NULL};

static void publish_password(const struct value *value)
{
    access_settings.has_password = value->text.length > 0;
}

bool settings_password_matches(struct bytes attempt)
{
    struct buffer password = {0};
    config_format("requirepass", &password);
    volatile bool differs = password.failed || password.length != attempt.length;
    for (size_t i = 0; password.length && i < attempt.length; i++)
        differs |= attempt.data[i] != password.data[i % password.length];
    buffer_release(&password);
    return !differs;
}

const struct directive access_directives[] = {
    {"protected-mode", "yes", BOOLEAN, STORED_IN(access_settings.protected_mode),
     HELP("With no password, serve only clients on this machine.")},
    {"requirepass", "", TEXT, PUBLISHED_BY(publish_password), SENSITIVE,
     HELP("The password that clients must give to AUTH.")},
    {"enable-debug-command", "no", ONE_OF(gates), STORED_IN(access_settings.enable_debug_command),
     HELP("Who may call DEBUG.")},
    {"enable-protected-configs", "no", ONE_OF(gates),
     STORED_IN(access_settings.enable_protected_configs),
     HELP("Who may change dir and dbfilename with CONFIG SET.")},
    {"enable-module-command", "no", ONE_OF(gates), NO_EFFECT, IMMUTABLE},
    {"rename-command", "", LINES(2, 2), REFUSED("this version cannot rename commands"), SENSITIVE,
     HELP("Gives a command another name, or removes it if the name is empty.")},

    {"user", "", LINES(1, INT32_MAX), WITHOUT_ACL, SENSITIVE, HELP("A user's name and rules.")},
    {"aclfile", "", TEXT, WITHOUT_ACL, IMMUTABLE, HELP("A file of user lines.")},
    {"acl-pubsub-default", "resetchannels", ONE_OF(CHOICES("allchannels", "resetchannels")),
     WITHOUT_ACL, HELP("The channels that a new user may use.")},
    {"acllog-max-len", "128", INTEGER(0, INT64_MAX), WITHOUT_ACL,
     HELP("How many refusals ACL LOG keeps.")},
    {0},
};
