/* The profile in force. running.c implements the parts of config.h that read and change it. */
#pragma once

#include "server/config/profile.h"

/* Takes the profile over and stores its values. No other thread may be running. */
void running_install(struct profile *profile);
/* Holds CONFIG SET off, so that several reads agree. */
void running_freeze(void);
void running_thaw(void);
/* While frozen. As config_format(), but a percentage stays one. */
void running_format_for_file(const char *name, struct buffer *value);
