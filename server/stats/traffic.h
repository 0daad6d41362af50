#pragma once

/* Call on each tick of one thread, to keep INFO's instantaneous rates current. */
void traffic_sample(void);
