/* Builds values from the RDB format. The bytes are not trusted, so every one of them is checked. */
#pragma once

#include "protocol/rdb/reader.h"
#include "server/store/store.h"
#include "server/types/tree.h"

/* Set the reader's input and zero the rest. */
struct decoder {
    struct rdb_reader reader;
    struct buffer spaces[2];
    size_t bytes_kept;     /* at most, by the object that is being built */
    struct tree templates; /* of hashes, by ID */
};

struct decoded {
    struct object *object; /* the caller's to store or discard */
    struct bytes string;   /* if there is no object; it lasts until the next value is decoded */
    bool is_empty;         /* a collection with no element, which no key may hold */
};

bool decode_knows(unsigned type);
/* These return false after a fault, which the reader then describes. */
bool decode_value(struct decoder *decoder, unsigned type, struct decoded *value);
/* For a codec to ask before it adds to the object. */
bool decoder_may_keep(struct decoder *decoder, size_t bytes, size_t elements);
void decoder_release(struct decoder *decoder);

/* As store_set_string() and store_set_object(). */
struct item *decoded_store(const struct decoded *value, const struct key *key, struct item *old,
                           int64_t expires_at);
void decoded_discard(const struct decoded *value);

/* How a key had been used. Either figure is negative if it is not known. */
struct usage {
    int64_t idle_seconds, frequency;
};

#define USAGE_UNKNOWN ((struct usage){-1, -1})

/* Gives the item whichever figure the eviction policy has a use for. */
void usage_apply(struct usage usage, struct item *item);
