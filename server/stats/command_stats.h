/* Calls, time and errors for each command, counted per thread. */
#pragma once

#include "server/catalog/command.h"
#include "server/stats/histogram.h"

enum {
    NO_COMMAND_ID = MAX_COMMANDS
};

/* A thread attaches before it records anything. */
void command_stats_attach_thread(void);

void command_stats_record(unsigned id, uint64_t ticks);
/*
 * `error` begins with its code. A failed call ran, and a rejected one did not. A failure's error is
 * empty if it has been counted already.
 */
void command_stats_record_failure(unsigned id, struct bytes error);
void command_stats_record_rejection(unsigned id, struct bytes error);

int64_t command_stats_total_calls(void);
/* Of a command's ticks. Returns false if there are none. */
bool command_stats_histogram(unsigned id, struct histogram *histogram);
