/*
 * Redis before 7.4 cannot read TTLs on hash fields, and does not name its release. It shows only in
 * that it hangs up on such a snapshot, and asks again a second later. Each try would cost a fork.
 * The caller has the list of replicas locked.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* For a replica that was sent a snapshot with field TTLs, and has gone. */
void fitness_note_sync(const char *host, int64_t port, bool was_acknowledged);
/* Whether it is too soon to try again. The wait doubles with each failure in a row. */
bool fitness_is_in_doubt(const char *host, int64_t port);
