#include "policies/parameter.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool parameter_parse(const struct parameter *parameter, const char *text, double *value,
                     char error[POLICY_ERROR_SIZE])
{
    int name_length = (int)strcspn(text, ":");
    if (text[name_length] == '\0')
        return true;
    if (!parameter->meaning) {
        snprintf(error, POLICY_ERROR_SIZE, "%.*s takes no value", name_length, text);
        return false;
    }
    const char *digits = text + name_length + 1;
    char *end;
    *value = strtod(digits, &end);
    if ((isdigit((unsigned char)*digits) || *digits == '.') && *end == '\0' &&
        *value >= parameter->least && *value <= parameter->most &&
        (!parameter->whole || *value == floor(*value)))
        return true;
    snprintf(error, POLICY_ERROR_SIZE,
             "the %s of %.*s must be a %snumber from %g to %g, not '%.64s'", parameter->meaning,
             name_length, text, parameter->whole ? "whole " : "", parameter->least, parameter->most,
             digits);
    return false;
}

void parameter_append(const struct parameter *parameter, double value, char name[POLICY_NAME_SIZE])
{
    size_t length = strlen(name);
    if (parameter->meaning)
        snprintf(name + length, POLICY_NAME_SIZE - length, ":%.15g", value);
}
