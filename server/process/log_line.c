#include "server/process/log_line.h"

#include <stdbool.h>
#include <stdint.h>
#include <unistd.h>

#include "server/base/log.h"

enum {
    SECONDS_PER_DAY = 24 * 60 * 60,
    FEBRUARY = 1
};

static void add_character(struct log_line *line, char character)
{
    if (line->length < sizeof line->text - 1)
        line->text[line->length++] = character;
}

static void add_text(struct log_line *line, const char *text)
{
    while (*text)
        add_character(line, *text++);
}

static void add_number(struct log_line *line, uint64_t number, unsigned base, int fewest_digits)
{
    char digits[64];
    int count = 0;
    for (; number > 0 || count < fewest_digits; number /= base)
        digits[count++] = "0123456789abcdef"[number % base];
    while (count > 0)
        add_character(line, digits[--count]);
}

static void add_field(struct log_line *line, int64_t number, int fewest_digits, const char *after)
{
    add_number(line, (uint64_t)number, 10, fewest_digits);
    add_text(line, after);
}

static bool is_leap(int year)
{
    return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
}

static int days_in(int year, int month)
{
    static const int days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    return days[month] + (month == FEBRUARY && is_leap(year));
}

/* Even gmtime_r() takes a lock. */
static void add_date(struct log_line *line, int64_t days)
{
    static const char *const months[] = {"Jan ", "Feb ", "Mar ", "Apr ", "May ", "Jun ",
                                         "Jul ", "Aug ", "Sep ", "Oct ", "Nov ", "Dec "};
    int year = 1970, month = 0;
    while (days >= 365 + is_leap(year))
        days -= 365 + is_leap(year++);
    while (days >= days_in(year, month))
        days -= days_in(year, month++);
    add_field(line, days + 1, 2, " ");
    add_text(line, months[month]);
    add_field(line, year, 4, " ");
}

void log_line_begin(struct log_line *line, struct timespec local)
{
    int64_t seconds = local.tv_sec > 0 ? local.tv_sec : 0;
    line->length = 0;
    add_field(line, getpid(), 1, log_role == 'M' ? ":M " : ":S ");
    add_date(line, seconds / SECONDS_PER_DAY);
    add_field(line, seconds / 3600 % 24, 2, ":");
    add_field(line, seconds / 60 % 60, 2, ":");
    add_field(line, seconds % 60, 2, ".");
    add_field(line, local.tv_nsec / 1000000, 3, " # ");
}

void log_line_format(struct log_line *line, const char *format, va_list arguments)
{
    for (; *format; format++) {
        switch (format[0] == '%' && format[1] ? *++format : '\0') {
        case 's':
            add_text(line, va_arg(arguments, const char *));
            break;
        case 'u':
            add_number(line, va_arg(arguments, unsigned), 10, 1);
            break;
        case 'p':
            add_text(line, "0x");
            add_number(line, (uintptr_t)va_arg(arguments, void *), 16, 1);
            break;
        default:
            add_character(line, *format);
        }
    }
}
