/* Time, chance and background work that are the same in every run, so that a failure replays. */
#pragma once

/* Sets the clock and the random numbers back to where they began. */
void world_rewind(void);
/* Does the work that was left to the background. Call outside any read section. */
void world_settle(void);
