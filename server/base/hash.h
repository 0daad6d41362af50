/* The hash for anything a client names. Its seed is secret, so collisions cannot be planned. */
#pragma once

#include <stdint.h>

#include "protocol/bytes.h"

uint64_t hash_bytes(struct bytes bytes);
