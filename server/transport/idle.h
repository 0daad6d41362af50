/* Connections that MIGRATE has done with, kept a while, since more keys usually follow. */
#pragma once

#include "server/transport/outbound.h"

/* The `label` holds all that must be equal for a connection to be used again. */
void idle_outbound_keep(struct bytes label, struct outbound *outbound);
/* The other server may have closed it since. Its alarm is the caller's to set. */
bool idle_outbound_take(struct bytes label, struct outbound *outbound);

size_t idle_outbounds_count(void);
/* Closes those that are old. */
void idle_outbounds_tick(void);
void idle_outbounds_close(void);
