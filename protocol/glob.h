/* The patterns of KEYS, SCAN, PSUBSCRIBE and ACLs: *, ?, [a-z], [^a] and \x. */
#pragma once

#include "protocol/bytes.h"

/* These take at most the product of the two lengths in time, however many stars there are. */
bool glob_match(struct bytes pattern, struct bytes text);
bool glob_match_any_case(struct bytes pattern, struct bytes text);
/* Whether it ends in a star, and so also matches any text that goes on from one that it matches. */
bool glob_is_open_ended(struct bytes pattern);
