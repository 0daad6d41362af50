/* Keeps the store within its limits. Dead keys go first, then the policy's victims. */
#pragma once

#include <stdbool.h>

void eviction_allow(bool is_allowed);
bool eviction_is_allowed(void);
/* Whether a policy that can may prefer small keys, under a byte limit. */
void eviction_weigh_size(bool is_weighed);

/* These need a read section, and the thread must keep no pointer to an item across them. */

/* Evicts as much as this thread's last command added, and lets its new key into the policy. */
void eviction_settle(void);
/*
 * The same for a moment. What a large write then still owes is in arrears, which upkeep pays. The
 * caller should keep large writes back meanwhile.
 */
void eviction_settle_briefly(void);
/* For a transaction that begins all the same: if the arrears are large, it will pay in full. */
void eviction_limit_arrears(void);
bool eviction_is_in_arrears(void);
/* Whether this thread has added to the arrears since it last asked. */
bool eviction_take_blame(void);
/* Frees something if the store is over a limit, and returns whether it did. */
bool eviction_shrink(void);
/* The same, unless another thread is at it. */
bool eviction_try_shrink(void);
/* False if the store is over a limit and nothing may go. */
bool eviction_can_keep_up(void);
/* False if one more key would be over maxkeys and nothing may go. */
bool eviction_can_admit_a_key(void);
/* Call when either of those has cost a write its place. */
void eviction_explain_refusal(void);
