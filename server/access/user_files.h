/* Where users are written down: requirepass, `user` lines and the aclfile. */
#pragma once

#include "protocol/buffer.h"

/* Installs the users that the configuration describes, and keeps CONFIG in step with them. */
bool user_files_open(struct buffer *error);

/* ACL LOAD and ACL SAVE, which need an aclfile. A failure changes nothing, and is one line. */
bool user_files_load(struct buffer *error);
bool user_files_save(struct buffer *error);
