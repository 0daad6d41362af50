/* The options of SET and the commands like it, which may come in any order. */
#pragma once

#include "server/commands/common/expiry.h"

#define TTL_SYNTAX "EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds"
#define COMPARISON_SYNTAX "IFEQ value|IFNE value|IFDEQ digest|IFDNE digest"

enum string_option {
    OPTION_NX = 1 << 0,
    OPTION_XX = 1 << 1,
    OPTION_GET = 1 << 2,
    OPTION_KEEPTTL = 1 << 3,
    OPTION_PERSIST = 1 << 4,
    OPTION_EX = 1 << 5,
    OPTION_PX = 1 << 6,
    OPTION_EXAT = 1 << 7,
    OPTION_PXAT = 1 << 8,
    OPTION_IFEQ = 1 << 9,
    OPTION_IFNE = 1 << 10,
    OPTION_IFDEQ = 1 << 11,
    OPTION_IFDNE = 1 << 12,
    OPTION_BYINT = 1 << 13,
    OPTION_BYFLOAT = 1 << 14,
    OPTION_LBOUND = 1 << 15,
    OPTION_UBOUND = 1 << 16,
    OPTION_SATURATE = 1 << 17,
    OPTION_ENX = 1 << 18,

    COMPARISONS = OPTION_IFEQ | OPTION_IFNE | OPTION_IFDEQ | OPTION_IFDNE,
    CONDITIONS = OPTION_NX | OPTION_XX | COMPARISONS,
    EXPIRIES = OPTION_EX | OPTION_PX | OPTION_EXAT | OPTION_PXAT,
    STEPS = OPTION_BYINT | OPTION_BYFLOAT,
};

/* What the word after an option is for. */
enum operand {
    NO_OPERAND,
    OPERAND_EXPIRY,
    OPERAND_COMPARED,
    OPERAND_STEP,
    OPERAND_LOWER_BOUND,
    OPERAND_UPPER_BOUND,
    OPERAND_COUNT
};

struct string_options {
    unsigned given;
    size_t at[OPERAND_COUNT]; /* among the arguments; 0 if not given */
};

/* 0 if the word is no option. */
enum string_option string_option_named(struct bytes word);

/* These two reply with an error when they return false. */
bool string_options_read(const struct call *call, size_t first, unsigned allowed,
                         struct string_options *options);
/* Gives NEVER_EXPIRES if there is no option for it. */
bool string_options_expiry(const struct call *call, const struct string_options *options,
                           int64_t *expires_at);
