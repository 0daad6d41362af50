#include "bench/sim/read/input.h"

#include <err.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/sim/read/source.h"
#include "server/base/memory.h"

enum {
    BLOCK_SIZE = 256 * 1024,
    MAX_LINE = 1 << 30,
    SNIFF_SIZE = 4096,
};

static const char BYTE_ORDER_MARK[] = "\357\273\277", NO_BREAK_SPACE[] = "\302\240";

void input_fail(const struct input *input, const char *format, ...)
{
    char cause[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    errx(EXIT_FAILURE, "%s: %s %lu: %s", input->path, input->binary ? "record" : "line",
         input->line, cause);
}

void input_note(const struct input *input, const char *format, ...)
{
    char note[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note, sizeof note, format, arguments);
    va_end(arguments);
    warnx("%s: line %lu: %s", input->path, input->line, note);
}

static bool is_control(uint32_t unit)
{
    return unit < ' ' && unit != '\t' && unit != '\n' && unit != '\r' && unit != '\32';
}

/*
 * Text in units of `width` bytes has no unit of zero. Unless it is marked, it is mostly ASCII with
 * no control characters, which tells it from a binary trace of small numbers.
 */
static bool is_wide_text(struct bytes start, size_t width, bool big_endian)
{
    size_t units = start.length / width, ascii = 0;
    bool is_marked = false;
    for (size_t i = 0; i < units; i++) {
        uint32_t unit = 0;
        for (size_t j = 0; j < width; j++)
            unit = unit << 8 | (uint8_t)start.data[i * width + (big_endian ? j : width - 1 - j)];
        is_marked |= i == 0 && unit == 0xfeff;
        if (unit == 0 || (!is_marked && is_control(unit)))
            return false;
        ascii += unit < 0x80;
    }
    return is_marked || ascii > units / 2;
}

static const char *wide_encoding(struct bytes start)
{
    static const char *const names[] = {"UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};
    for (size_t i = 0; i < 4; i++) {
        if (is_wide_text(start, i < 2 ? 2 : 4, i % 2))
            return names[i];
    }
    return NULL;
}

/* Half a block of wide text always fits a block of UTF-8. */
static size_t read_converted(struct input *input, char *out)
{
    size_t room = BLOCK_SIZE, waiting = input->wide_length;
    if (waiting < BLOCK_SIZE / 2)
        waiting += source_read(input->source, input->wide + waiting, BLOCK_SIZE / 2 - waiting);
    char *in = input->wide;
    int problem = iconv(input->converter, &in, &waiting, &out, &room) == (size_t)-1 ? errno : 0;
    /* Good lines before the fault are delivered first, so that the line number is right. */
    if (problem && room == BLOCK_SIZE) {
        input->line++;
        input_fail(input, "%s",
                   problem == EINVAL ? "the file is truncated in the middle of a character"
                                     : "this is not valid UTF-16 or UTF-32");
    }
    memmove(input->wide, in, waiting);
    input->wide_length = waiting;
    return BLOCK_SIZE - room;
}

static void read_more(struct input *input)
{
    size_t kept = input->unread.length;
    if (kept && input->unread.data != input->buffer)
        memmove(input->buffer, input->unread.data, kept);
    input->buffer = memory_resize(input->buffer, kept + BLOCK_SIZE);
    char *end = input->buffer + kept;
    size_t added =
        input->wide ? read_converted(input, end) : source_read(input->source, end, BLOCK_SIZE);
    input->unread = (struct bytes){input->buffer, kept + added};
    input->ended = added == 0;
}

static void start_converting(struct input *input, const char *encoding)
{
    input->converter = iconv_open("UTF-8", encoding);
    if (input->converter == (iconv_t)-1)
        err(EXIT_FAILURE, "%s: cannot read %s", input->path, encoding);
    input->wide = input->buffer;
    input->wide_length = input->unread.length;
    input->buffer = NULL;
    input->unread.length = 0;
    read_more(input);
}

static bool holds(struct bytes bytes, char byte)
{
    return memchr(bytes.data, byte, bytes.length);
}

void input_open(struct input *input, const char *path)
{
    *input = (struct input){.path = path, .source = source_open(path), .binary = true};
    read_more(input);
}

void input_detect_text(struct input *input)
{
    const char *encoding = wide_encoding(bytes_truncate(input->unread, SNIFF_SIZE));
    if (encoding)
        start_converting(input, encoding);
    if (!input->wide_length)
        read_more(input); /* so that a small file is known to have ended */
    input->binary = !encoding && holds(bytes_truncate(input->unread, 24), '\0');
    input->newline = holds(input->unread, '\r') && !holds(input->unread, '\n') ? '\r' : '\n';
}

void input_close(struct input *input)
{
    if (input->wide)
        iconv_close(input->converter);
    source_close(input->source);
    memory_free(input->wide);
    memory_free(input->buffer);
}

static struct bytes take(struct input *input, size_t length)
{
    struct bytes taken = {input->unread.data, length};
    input->unread = (struct bytes){taken.data + length, input->unread.length - length};
    input->line++;
    return taken;
}

static bool take_line(struct input *input, struct bytes *line)
{
    const char *end;
    while (!(end = memchr(input->unread.data, input->newline, input->unread.length))) {
        if (input->ended) {
            if (!input->unread.length)
                return false;
            *line = take(input, input->unread.length);
            return true;
        }
        if (input->unread.length > MAX_LINE)
            input_fail(input, "the next line is over a gigabyte long");
        read_more(input);
    }
    *line = take(input, (size_t)(end - input->unread.data) + 1);
    line->length--;
    return true;
}

static bool drop_suffix(struct bytes *text, const char *suffix)
{
    size_t length = strlen(suffix);
    if (text->length < length || memcmp(text->data + text->length - length, suffix, length) != 0)
        return false;
    text->length -= length;
    return true;
}

static bool is_visible_ascii(char byte)
{
    return byte > ' ' && byte <= '~';
}

struct bytes input_trim(struct bytes text)
{
    if (text.length && is_visible_ascii(text.data[0]) &&
        is_visible_ascii(text.data[text.length - 1]))
        return text;
    while (bytes_drop_prefix(&text, " ") || bytes_drop_prefix(&text, "\t") ||
           bytes_drop_prefix(&text, NO_BREAK_SPACE))
        continue;
    while (drop_suffix(&text, " ") || drop_suffix(&text, "\t") ||
           drop_suffix(&text, NO_BREAK_SPACE))
        continue;
    return text;
}

bool input_next_line(struct input *input, struct bytes *line)
{
    while (take_line(input, line)) {
        if (holds(*line, '\0'))
            input_fail(input, "a NUL byte in text; the file is damaged, or is not a trace");
        /* Files that were joined have a mark wherever one of them began. */
        bytes_drop_prefix(line, BYTE_ORDER_MARK);
        while (drop_suffix(line, "\r") || drop_suffix(line, "\32"))
            continue;
        if (input_trim(*line).length)
            return true;
    }
    return false;
}

const char *input_next_record(struct input *input, size_t size)
{
    while (input->unread.length < size && !input->ended)
        read_more(input);
    if (input->unread.length >= size)
        return take(input, size).data;
    if (!input->unread.length)
        return NULL;
    input->line++;
    input_fail(input, "only %zu of its %zu bytes are there; the file is truncated, or not a trace",
               input->unread.length, size);
}

struct input input_preview(const struct input *input)
{
    struct input preview = *input;
    struct bytes *text = &preview.unread;
    while (!input->ended && text->length && text->data[text->length - 1] != input->newline)
        text->length--;
    preview.ended = true;
    return preview;
}
