#include "server/config/lookalike.h"

#include "server/base/macros.h"

static const struct lookalike lookalikes[] = {
    {"\u00a0", "a no-break space", true},
    {"\u200b", "a zero-width space", true},
    {"\u2018", "a curly quote", true},
    {"\u201c", "a curly quote", true},
    {"\u201e", "a curly quote", true},
    {"\u2019", "a curly quote", false},
    {"\u201d", "a curly quote", false},
    {"\u2007", "a no-break space", false},
    {"\u202f", "a narrow no-break space", false},
    {"\u2002", "a wide space", false},
    {"\u2003", "a wide space", false},
    {"\u3000", "a wide space", false},
    {"\u2009", "a thin space", false},
    {"\u200a", "a thin space", false},
    {"\u2060", "a zero-width space", false},
    {"\ufeff", "a byte-order mark", false},
    {"\u200e", "an invisible mark of direction", false},
    {"\u200f", "an invisible mark of direction", false},
    {"\u00ad", "a soft hyphen", false},
    {"\u2010", "a typographic hyphen", false},
    {"\u2011", "a typographic hyphen", false},
    {"\u2013", "a long dash", false},
    {"\u2014", "a long dash", false},
    {"\u2212", "a long dash", false},
    {"\x1b[", "a terminal's colour code", false},
};

const struct lookalike *lookalike_in(struct bytes text)
{
    for (size_t i = 0; text.length && i < COUNT_OF(lookalikes); i++)
        if (memmem(text.data, text.length, lookalikes[i].text, strlen(lookalikes[i].text)))
            return &lookalikes[i];
    return NULL;
}
