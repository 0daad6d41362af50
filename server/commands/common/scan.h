/* What SCAN and its variants for collections share. */
#pragma once

#include "server/engine/call.h"

struct scan {
    uint64_t cursor;
    size_t count;
    struct bytes pattern, type; /* `data` is NULL if not given */
    const char *bare_option;    /* the word that asks for members alone, if the command has one */
    bool is_bare;
    struct reply *reply;
    size_t mark, replied;
};

/* These two reply with an error when they return false. Only SCAN itself takes a TYPE. */
bool scan_read_cursor(const struct call *call, size_t index, struct scan *scan);
bool scan_read_options(const struct call *call, size_t first, struct scan *scan);

bool scan_matches(const struct scan *scan, struct bytes name);
/* Adds one element to the reply. */
void scan_emit(struct scan *scan, struct bytes element);
void scan_finish(struct scan *scan, uint64_t next_cursor);
