#include "bench/sim/report.h"

#include <err.h>
#include <stdio.h>
#include <stdlib.h>

enum column {
    TRACE,
    POLICY,
    CAPACITY,
    REQUESTS,
    MISSES,
    MISS_RATIO,
    PROMOTIONS,
    RELATIVE_MISSES,
    RELATIVE_PROMOTIONS,
    PROMOTION_EFFICIENCY,
    EARLY_EVICTIONS,
    COLUMNS
};

enum {
    CELL_SIZE = 32,
    MIN_NUMBER_WIDTH = 10
};

static const char *const HEADER[COLUMNS] = {
    "trace",
    "policy",
    "capacity",
    "requests",
    "misses",
    "miss_ratio",
    "promotions",
    "relative_misses",
    "relative_promotions",
    "promotion_efficiency",
    "early_evictions",
};
static const char UNDEFINED[] = "-";

static void print_json_string(const char *text)
{
    putchar('"');
    for (; *text; text++) {
        if (*text == '"' || *text == '\\' || (unsigned char)*text < ' ')
            printf("\\u%04x", *text);
        else
            putchar(*text);
    }
    putchar('"');
}

static void print_object(const char *const cells[COLUMNS], bool in_bytes)
{
    for (int column = 0; column < COLUMNS; column++) {
        printf("%s\"%s\": ", column ? ", " : "  {", HEADER[column]);
        if (column <= POLICY)
            print_json_string(cells[column]);
        else
            fputs(strcmp(cells[column], UNDEFINED) == 0 ? "null" : cells[column], stdout);
    }
    printf(", \"capacity_unit\": \"%s\"}", in_bytes ? "bytes" : "objects");
}

/* As printf() takes it: below zero is flush left. */
static int column_width(const struct report *report, int column)
{
    int own = (int)strlen(HEADER[column]);
    int needed = column == TRACE    ? report->trace_width
                 : column == POLICY ? report->policy_width
                                    : MIN_NUMBER_WIDTH;
    return (column <= POLICY ? -1 : 1) * (own > needed ? own : needed);
}

static void print_line(const struct report *report, const char *const cells[COLUMNS])
{
    for (int column = 0; column < COLUMNS; column++) {
        if (report->format == REPORT_TSV)
            printf("%s%s", column ? "\t" : "", cells[column]);
        else
            printf("%s%*s", column ? "  " : "", column_width(report, column), cells[column]);
    }
    putchar('\n');
}

static void format_ratio(const struct report *report, char cell[CELL_SIZE], double part,
                         uint64_t whole)
{
    int decimals = report->format == REPORT_TABLE ? 4 : 6;
    if (whole)
        snprintf(cell, CELL_SIZE, "%.*f", decimals, part / (double)whole);
    else
        snprintf(cell, CELL_SIZE, "%s", UNDEFINED);
}

void report_row(struct report *report, const struct trace *trace, const struct job *job,
                struct outcome fifo, struct outcome lru)
{
    const struct outcome *own = &job->outcome;
    const struct offline_policy *offline = job->contender->offline;
    bool in_bytes = job->capacity.unit == CAPACITY_BYTES, json = report->format == REPORT_JSON;
    double misses = (double)own->misses;

    char text[COLUMNS][CELL_SIZE];
    snprintf(text[CAPACITY], CELL_SIZE, "%.0f%s", job->capacity.amount,
             in_bytes && !json ? "b" : "");
    snprintf(text[REQUESTS], CELL_SIZE, "%lu", trace->requests);
    snprintf(text[MISSES], CELL_SIZE, "%lu", own->misses);
    snprintf(text[PROMOTIONS], CELL_SIZE, "%lu", own->promotions);
    format_ratio(report, text[MISS_RATIO], misses, trace->requests);
    format_ratio(report, text[RELATIVE_MISSES], misses, lru.misses);
    format_ratio(report, text[RELATIVE_PROMOTIONS], (double)own->promotions, lru.promotions);
    format_ratio(report, text[PROMOTION_EFFICIENCY], (double)fifo.misses - misses, own->promotions);
    format_ratio(report, text[EARLY_EVICTIONS], (double)own->early_evictions,
                 offline && offline->evicts_early ? own->evictions : 0);

    const char *cells[COLUMNS] = {trace->name, job->contender->name};
    for (int column = CAPACITY; column < COLUMNS; column++)
        cells[column] = text[column];
    if (json) {
        fputs(report->rows ? ",\n" : "[\n", stdout);
        print_object(cells, in_bytes);
    } else {
        if (!report->rows)
            print_line(report, HEADER);
        print_line(report, cells);
    }
    report->rows++;
}

void report_finish(const struct report *report)
{
    if (report->format == REPORT_JSON)
        puts("\n]");
    if (fflush(stdout) != 0 || ferror(stdout))
        err(EXIT_FAILURE, "cannot write the results");
}
