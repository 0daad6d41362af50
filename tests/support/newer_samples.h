/* Values and records as Redis after 7.0 and Valkey write them, for the tests and the fuzzers. */
#pragma once

#include "protocol/buffer.h"

struct newer_sample {
    unsigned version;     /* from 80 on it is Valkey's */
    struct bytes value;   /* a type and what follows the key, which is k */
    const char *question; /* NULL if it is refused */
    const char *answer;   /* or a part of the refusal */
    struct bytes before;  /* records that only a file can have */
    bool cannot_be_skipped;
};

/* Ends with one that has no version. */
extern const struct newer_sample newer_samples[];

/* It lasts until the next call. */
const char *newer_sample_header(const struct newer_sample *sample);
void newer_sample_records(const struct newer_sample *sample, struct buffer *records);
