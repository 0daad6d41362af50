/* What a server with replicas must do now and then. All are for the main thread. */
#pragma once

/* Call before threads start. */
void primary_init(void);
/* Outside a batch, TICKS_PER_SECOND times a second. */
void primary_tick(void);
void primary_stop(void);
