/* Finds out whether the server could listen, without listening, and so without getting in the way.
 */
#pragma once

#include "protocol/buffer.h"

/* Each adds a line to `errors` for each thing that is wrong, and returns whether all is well. */
bool rehearse_ports(struct buffer *errors);
bool rehearse_unix_socket(struct buffer *errors);
