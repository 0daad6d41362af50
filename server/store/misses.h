/* Tells the policy and the prefixes of keys that were wanted and absent. */
#pragma once

#include "server/store/key.h"

/* Needs a read section, and no shard. */
void miss_note(const struct key *key, enum access access);
/* For a key that is being added: its arrival tells the policy all that its miss would. */
void miss_make_good(uint64_t hash);
/* Call as a transaction ends. */
void misses_settle(void);
