#include "bench/sim/read/options.h"

#include <err.h>
#include <stdlib.h>
#include <strings.h>

#include "bench/common/flags.h"

void reader_options_check(struct reader_options *options)
{
    if (flags_choice("--input", options->format, READER_FORMATS) == 0)
        options->format = NULL;
    if (flags_choice("--header", options->header, "auto|yes|no") == 0)
        options->header = NULL;
    if (options->delimiter &&
        (strcasecmp(options->delimiter, "tab") == 0 || strcmp(options->delimiter, "\\t") == 0))
        options->delimiter = "\t";
    if (options->delimiter && strlen(options->delimiter) != 1)
        errx(EXIT_FAILURE, "--delimiter takes one character or 'tab', not '%s'",
             options->delimiter);
}
