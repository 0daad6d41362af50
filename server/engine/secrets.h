#pragma once

#include "server/engine/call.h"

/* The argument as others may see it: "(redacted)" if it could be a credential. */
struct bytes secrets_shown_argument(const struct call *call, size_t index);
