/* The text of --help, --help-directives and --version. */
#pragma once

void help_print(void);
void help_print_directives(void);
void help_print_version(void);
