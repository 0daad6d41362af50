#include "bench/load/scanner.h"

static void count_error(struct tally *tally, struct bytes line)
{
    if (tally->errors++)
        return;
    /* Only what needs no escaping in the report. */
    size_t length = 0;
    for (size_t i = 0; i < line.length && length < sizeof tally->first_error - 1; i++) {
        char letter = line.data[i];
        if (letter >= ' ' && letter <= '~' && letter != '"' && letter != '\\')
            tally->first_error[length++] = letter;
    }
}

static inline bool count_hit(struct scanner *scanner, struct bytes line, size_t size_at,
                             struct tally *tally)
{
    size_t size;
    bool valid = framer_parse_count(line, size_at, &size);
    scanner->framer.body = size + 2;
    scanner->history = scanner->history << 1 | 1;
    tally->hits++;
    return valid;
}

static inline void count_miss(struct scanner *scanner, struct tally *tally)
{
    scanner->history <<= 1;
    tally->misses++;
}

static inline bool read_resp_line(struct scanner *scanner, struct bytes line, struct tally *tally)
{
    size_t elements;
    scanner->awaited--;
    switch (line.data[0]) {
    case '$':
        if (line.data[1] != '-')
            return count_hit(scanner, line, 1, tally);
        count_miss(scanner, tally);
        return true;
    case '*':
        if (!framer_parse_count(line, 1, &elements))
            return line.data[1] == '-';
        scanner->awaited += elements;
        return true;
    case '-':
        count_error(tally, bytes_after(line, 1));
        return true;
    default:
        return line.data[0] == '+' || line.data[0] == ':';
    }
}

static inline bool starts_with(struct bytes line, const char *word)
{
    return bytes_begin_with(line, bytes_of(word));
}

static inline bool read_memcached_line(struct scanner *scanner, struct bytes line,
                                       struct tally *tally)
{
    if (starts_with(line, "VALUE ")) {
        size_t size_at = line.length;
        while (line.data[size_at - 1] != ' ')
            size_at--;
        return ++scanner->found <= scanner->keys_per_get &&
               count_hit(scanner, line, size_at, tally);
    }
    if (starts_with(line, "END\r")) {
        for (size_t i = scanner->found; i < scanner->keys_per_get; i++)
            count_miss(scanner, tally);
    } else if (!starts_with(line, "STORED\r") && !starts_with(line, "DELETED\r") &&
               !starts_with(line, "NOT_FOUND\r")) {
        count_error(tally, line);
    }
    scanner->found = 0;
    scanner->awaited--;
    return true;
}

/* Inlined into each caller, so that no line costs an indirect call. */
static inline __attribute__((always_inline)) bool
read_lines(struct scanner *scanner, struct bytes input, struct tally *tally,
           bool (*read_line)(struct scanner *, struct bytes, struct tally *))
{
    struct bytes line;
    while (framer_skip_body(&scanner->framer, &input) && input.length) {
        if (!scanner->awaited)
            return false;
        if (framer_next_line(&scanner->framer, &input, &line) &&
            (line.length < 3 || !read_line(scanner, line, tally)))
            return false;
    }
    return true;
}

bool scanner_read_resp(struct scanner *scanner, struct bytes input, struct tally *tally)
{
    return read_lines(scanner, input, tally, read_resp_line);
}

bool scanner_read_memcached(struct scanner *scanner, struct bytes input, struct tally *tally)
{
    return read_lines(scanner, input, tally, read_memcached_line);
}
