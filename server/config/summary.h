/* What an operator should know of the configuration. */
#pragma once

#include "server/config/profile.h"

/* Logs what was set to no purpose, or not as it seems to have been. */
void summary_log_oddities(struct profile *profile);
/* Prints each default that is not Redis's, unless the profile sets that directive. */
void summary_print_defaults(const struct profile *profile);
/* Logs the file, the limits, the policies and the save rules. */
void summary_log_settings(struct profile *profile);
