#include "tests/support/http.h"

#include <unistd.h>

#include "tests/support/server.h"

enum {
    LONGEST_RESPONSE = 1 << 20
};

char *http_get(int port, const char *path)
{
    int client = raw_connect(port);
    raw_send_text(client, test_format("GET %s HTTP/1.0\r\n\r\n", path));
    char *response = raw_receive(client, LONGEST_RESPONSE);
    close(client);
    return response;
}
