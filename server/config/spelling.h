/* Finds the directive that a misspelt name was meant to be. */
#pragma once

#include "protocol/bytes.h"

/* A name or an alias, or NULL if none is close. */
const char *spelling_nearest(struct bytes name);
