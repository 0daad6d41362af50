#include "tests/support/resp3.h"

int raw_connect_resp3(int port)
{
    int socket = raw_connect(port);
    /* The greeting ends with an empty list of modules, and has no other list. */
    raw_send_text(socket, "HELLO 3\r\n");
    for (char byte; (byte = raw_receive(socket, 1)[0]) != '*';)
        CHECK(byte);
    CHECK_TEXT(raw_receive(socket, 3), "0\r\n");
    return socket;
}
