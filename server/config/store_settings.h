/* Hands the directives to the store, which knows nothing of the configuration. */
#pragma once

#include "server/store/control.h"

struct store_options store_settings(void);
/* Attaches this thread and opens the store, which then follows CONFIG SET. */
void store_settings_open(void);
