/* The arguments of the commands that name their fields after the word FIELDS. */
#pragma once

#include "server/commands/common/expiry.h"

enum field_option {
    /* Conditions on each field's TTL, for HEXPIRE and its like. */
    IF_NO_TTL = 1 << 0,
    IF_TTL = 1 << 1,
    IF_LATER = 1 << 2,
    IF_SOONER = 1 << 3,
    /* Conditions for HSETEX. */
    IF_NO_FIELD = 1 << 4,
    IF_ALL_FIELDS = 1 << 5,
    IF_NO_KEY = 1 << 6,
    IF_KEY = 1 << 7,
    /* What becomes of the TTLs, for HSETEX and HGETEX. */
    SET_TTL = 1 << 8,
    KEEP_TTL = 1 << 9,
    CLEAR_TTL = 1 << 10
};

struct field_options {
    const struct bytes *words; /* the fields, each with its value after it for HSETEX */
    size_t count;              /* of the fields */
    unsigned given;
    int64_t deadline;
};

/* Each replies with an error when it returns false. */

/* For a command that has nothing else after its key. */
bool options_read_fields(const struct call *call, struct field_options *options);
bool options_read_hexpire(const struct call *call, enum expiry_form form,
                          struct field_options *options);
bool options_read_hgetex(const struct call *call, struct field_options *options);
bool options_read_hsetex(const struct call *call, struct field_options *options);
