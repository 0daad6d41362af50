/*
 * Makes random requests from a compact notation:
 *
 *     WORD  'a (word'   itself                    a | b    one of them
 *     <name>            what that term makes      ( a )    grouping
 *     <-3..9>           an integer in the range   [ a ]    half of the time
 *     a & b             joined into one word      { a }    one to four times
 *     a ; b             two requests              #{ a }   the same, after the count
 *                                                 ={ a }   as often as the last { } was
 */
#pragma once

#include "tests/differential/peer.h"

enum {
    MAX_REQUESTS_IN_FORM = 6
};

struct term {
    const char *name, *syntax;
};

struct requests {
    size_t count;
    struct request each[MAX_REQUESTS_IN_FORM];
};

/* Terms are known to every family. A table of them ends with an empty entry. */
#define TERMS(...)                                                \
    __attribute__((constructor)) static void register_terms(void) \
    {                                                             \
        static const struct term terms[] = {__VA_ARGS__, {0}};    \
        grammar_define(terms);                                    \
    }

void grammar_define(const struct term *terms);

void grammar_expand(const char *syntax, uint64_t *random, struct arena *arena,
                    struct requests *requests);
/* For a syntax that makes one word. */
struct bytes grammar_word(const char *syntax, uint64_t *random, struct arena *arena);
