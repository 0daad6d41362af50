/* Runs lazycache-sim. */
#pragma once

/* Runs a shell script in the case's own folder, where `sim` is the simulator, printing TSV. */
char *simulator_output(const char *script);
/* The script must fail, and say this. */
void simulator_refuses(const char *script, const char *reason);

/* Rows count from 0, below the header. */
char *simulator_cell(const char *output, int row, const char *column);
double simulator_number(const char *output, int row, const char *column);
int simulator_rows(const char *output);
