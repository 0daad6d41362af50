/* Every way in which a replica's answer may differ from its primary's. These erase them. */
#pragma once

#include "tests/differential/answer.h"
#include "tests/support/replication.h"

/* Any order. */
void normalize_members(struct answer *answer, enum node_kind primary);
void normalize_pairs(struct answer *answer, enum node_kind primary);
/* A packed sorted set drops the sign of a zero. */
void normalize_scores(struct answer *answer, enum node_kind primary);
/* For XINFO STREAM FULL. */
void normalize_stream(struct answer *answer, enum node_kind primary);
