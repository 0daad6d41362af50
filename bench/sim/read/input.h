/* A trace file as lines of UTF-8 or as binary records, whatever its encoding and line ends. */
#pragma once

#include <iconv.h>
#include <stdint.h>

#include "protocol/bytes.h"

struct input {
    const char *path;
    bool binary;
    uint64_t line; /* the number of the last line or record taken */

    struct source *source;
    char *buffer;
    struct bytes unread; /* at first as much of the file as the buffer holds, to tell its format */
    bool ended;          /* nothing follows `unread` */
    char newline;
    iconv_t converter;
    char *wide; /* UTF-16 or UTF-32 that is waiting for the converter; NULL for other files */
    size_t wide_length;
};

/* Opens it as binary. */
void input_open(struct input *input, const char *path);
/* Finds the encoding and the line ends, unless the start shows that it is no text. */
void input_detect_text(struct input *input);
void input_close(struct input *input);

/* Takes the next line that is not blank. It lasts until the next call. */
bool input_next_line(struct input *input, struct bytes *line);
/* Returns NULL at the end. */
const char *input_next_record(struct input *input, size_t size);
/* A copy that reads the whole lines now in the buffer, and leaves the original where it is. */
struct input input_preview(const struct input *input);

/* Ends the program with the file, the line and the cause. */
_Noreturn void input_fail(const struct input *input, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Says on standard error what was assumed, with the file and the line. */
void input_note(const struct input *input, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Without the spaces at either end, those that do not break included. */
struct bytes input_trim(struct bytes text);
