/* The stream's `defrag` method. */
#pragma once

#include "server/store/object.h"

uint64_t stream_defrag(struct object *object, uint64_t cursor, struct defrag *defrag);
