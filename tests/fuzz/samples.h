/* A value in each encoding of the RDB format. */
#pragma once

#include "protocol/bytes.h"

/* A value is its type's byte and its contents. The host must be open. */
void samples_each(void (*visit)(struct bytes value));
