#include "tests/differential/family.h"

TERMS({"bit-offset", "<0..20>|<0..200>|<0..2000>"}, {"unit", "BYTE|BIT"},
      {"bit-index", "<index>|<-80..80>"},
      {"bit-field", "(i & <1..64>|u & <1..64>|i8|u8|i64|u63) (<bit-offset>|'#' & <0..9>)"})

static const struct form forms[] = {
    {.syntax = "SET <string> (<value>|'\xff\xff\xff')"},
    {"SETBIT <string> <bit-offset> (0|1|1)", SPOIL_IN_PLACE, .weight = 2},
    {.syntax = "GETBIT <string> <bit-offset>"},
    {"BITCOUNT <string> [<bit-index> <bit-index> [<unit>]]", .weight = 2},
    {"BITPOS <string> (0|1) [<bit-index> [<bit-index> [<unit>]]]", .weight = 3},
    {.syntax = "BITOP ((AND|OR|XOR) <string> {<string>}|NOT <string> <string>)"},
    {"BITFIELD <string> {GET <bit-field>|(SET|INCRBY) <bit-field> <integer>|"
     "OVERFLOW (WRAP|SAT) (SET|INCRBY) <bit-field> <integer>}",
     .weight = 4},
    /* Redis hides from WATCH that a failed write made the string longer. Nothing watches s3. */
    {"BITFIELD s3 {OVERFLOW (FAIL|FAIL|WRAP) (SET|INCRBY) <bit-field> <integer>}", .weight = 2},
    {.syntax = "BITFIELD_RO <string> {GET <bit-field>} [SET u8 0 1|OVERFLOW SAT]"},
};
FAMILY(forms)
