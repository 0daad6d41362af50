/* The text of --help and --version. */
#pragma once

void help_print(void);
void help_print_version(void);
