#pragma once

#include "server/store/item.h"

/* The name that Redis would give to the way the value is stored. */
const char *object_encoding_of(const struct item *item);
