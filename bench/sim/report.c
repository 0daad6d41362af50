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
    TABLE_WIDTH = 100,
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
/* The table's, on two lines. The columns that are not here are in its titles. */
static const char *const HEADINGS[2][COLUMNS] = {
    {[MISSES] = "", "miss", "", "relative", "relative", "promotion", "early"},
    {[POLICY] = "policy",
     [MISSES] = "misses",
     "ratio",
     "promotions",
     "misses",
     "promotions",
     "efficiency",
     "evictions"},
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

static void print_tsv_line(const char *const cells[COLUMNS])
{
    for (int column = 0; column < COLUMNS; column++)
        printf("%s%c", cells[column], column < COLUMNS - 1 ? '\t' : '\n');
}

static int larger(int a, int b)
{
    return a > b ? a : b;
}

static int column_width(const struct report *report, int column)
{
    int heading = larger((int)strlen(HEADINGS[0][column]), (int)strlen(HEADINGS[1][column]));
    bool is_count = column == MISSES || column == PROMOTIONS;
    return larger(heading, is_count ? report->count_width : (int)strlen("0.0000"));
}

static void print_table_line(const struct report *report, const char *label,
                             const char *const cells[COLUMNS])
{
    printf("%-*s", report->policy_width, label);
    for (int column = MISSES; column < COLUMNS; column++)
        printf("  %*s", column_width(report, column), cells[column]);
    putchar('\n');
}

/* A long path loses its start. */
static void print_name(const char *name)
{
    static const char ELLIPSIS[] = "...";
    if (strlen(name) > TABLE_WIDTH) {
        fputs(ELLIPSIS, stdout);
        name += strlen(name) - (TABLE_WIDTH - strlen(ELLIPSIS));
        while ((*name & 0xc0) == 0x80) /* the middle of a character */
            name++;
    }
    puts(name);
}

void report_trace(const struct report *report, const struct trace *trace)
{
    if (report->format != REPORT_TABLE)
        return;
    if (report->rows)
        putchar('\n');
    print_name(trace->name);
    printf("requests: %lu, keys: %u", trace->requests, trace->keys);
    if (trace->length > trace->requests)
        printf(", writes and deletes (not requests): %lu", trace->length - trace->requests);
    putchar('\n');
}

void report_capacity(struct report *report, const struct trace *trace, struct capacity capacity)
{
    if (report->format != REPORT_TABLE)
        return;
    char label[CELL_SIZE];
    snprintf(label, sizeof label, "capacity %.0f%s", capacity.amount,
             capacity.unit == CAPACITY_BYTES ? "b" : "");
    report->policy_width = larger(report->policy_width, (int)strlen(label));
    report->count_width = snprintf(NULL, 0, "%lu", trace->requests);
    putchar('\n');
    print_table_line(report, label, HEADINGS[0]);
    print_table_line(report, HEADINGS[1][POLICY], HEADINGS[1]);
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
    } else if (report->format == REPORT_TSV) {
        if (!report->rows)
            print_tsv_line(HEADER);
        print_tsv_line(cells);
    } else {
        print_table_line(report, cells[POLICY], cells);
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
