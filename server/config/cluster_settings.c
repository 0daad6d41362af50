#include "server/config/cluster_settings.h"

#include <ctype.h>

#include "server/config/config.h"

enum {
    MAX_HOSTNAME_LENGTH = 255
};

static bool is_name(const char *directive, const char *punctuation, size_t *length)
{
    struct buffer text = {0};
    config_format(directive, &text);
    bool is_valid = true;
    for (size_t i = 0; i < text.length; i++)
        is_valid &= isalnum((unsigned char)text.data[i]) ||
                    (text.data[i] && strchr(punctuation, text.data[i]));
    *length = text.length;
    buffer_release(&text);
    return is_valid;
}

/* A space or a comma would break the line of CLUSTER NODES. Until they are used, anything goes. */
static const char *check_announcements(void)
{
    size_t length;
    if (!cluster_settings.is_emulated)
        return NULL;
    if (!is_name("cluster-announce-hostname", "-.", &length))
        return "Hostnames may only contain alphanumeric characters, hyphens or dots";
    if (length > MAX_HOSTNAME_LENGTH)
        return "Hostnames must be less than 256 characters";
    if (!is_name("cluster-announce-ip", "-._:%[]", &length))
        return "The IP must be one address or host name";
    return NULL;
}

bool cluster_settings_open(struct buffer *error)
{
    config_watch("cluster-announce-hostname", check_announcements);
    config_watch("cluster-announce-ip", check_announcements);
    const char *problem = check_announcements();
    if (problem)
        buffer_printf(error, "cluster-announce-hostname or cluster-announce-ip: %s", problem);
    return !problem;
}
