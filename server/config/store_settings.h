/* Hands the directives to the store, which knows nothing of the configuration. */
#pragma once

#include "protocol/buffer.h"
#include "server/store/control.h"

struct store_options store_settings(void);
/* For config_on_load(). */
bool store_settings_check(struct buffer *error);
/* Attaches this thread and opens the store, which then follows CONFIG SET. */
void store_settings_open(void);
