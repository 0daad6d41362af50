#pragma once

#include "server/engine/call.h"

/* Whether the argument may be a client's name. If not, replies with the error. */
bool arg_is_client_name(const struct call *call, size_t index);
