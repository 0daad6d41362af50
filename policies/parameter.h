/* The VALUE of NAME:VALUE. */
#pragma once

#include "policies/host.h"

struct parameter {
    const char *meaning; /* NULL if there is no value to give */
    double usual, least, most;
    bool whole;
};

/* Reads what follows the colon. With no colon, it succeeds and leaves `value` alone. */
bool parameter_parse(const struct parameter *parameter, const char *text, double *value,
                     char error[POLICY_ERROR_SIZE]);
/* Adds :VALUE to a name, if it takes one. */
void parameter_append(const struct parameter *parameter, double value, char name[POLICY_NAME_SIZE]);
