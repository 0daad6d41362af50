/* What to change, if anything, going by the recent figures. */
#pragma once

#include "protocol/buffer.h"
#include "server/advisor/advisor.h"

enum {
    ADVICE_SIZE = 256
};

struct advice {
    const char *verdict; /* a few fixed words, for programs */
    char reason[ADVICE_SIZE];
    char command[ADVICE_SIZE]; /* empty if there is nothing to apply */
};

struct advice advice_for(const struct advisor_report *report);
/* The findings and the advice, in sentences. */
void advice_explain(const struct advisor_report *report, struct buffer *text);
/* Warns if the keys that may not be evicted are filling the cache. It needs no sample. */
void advice_explain_exempt(struct buffer *text);
