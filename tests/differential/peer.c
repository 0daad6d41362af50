#include "tests/differential/peer.h"

#include <poll.h>

#include "protocol/reply.h"

void request_add(struct request *request, struct bytes word)
{
    CHECK(request->argc < MAX_WORDS);
    request->argv[request->argc++] = word;
}

void request_add_words(struct request *request, const char *text)
{
    while (*(text += strspn(text, " "))) {
        size_t length = strcspn(text, " ");
        request_add(request, (struct bytes){text, length});
        text += length;
    }
}

bool request_has(const struct request *request, const char *word)
{
    for (size_t i = 0; i < request->argc; i++)
        if (bytes_is(request->argv[i], word))
            return true;
    return false;
}

struct request request_of(const char *text)
{
    struct request request = {0};
    request_add_words(&request, text);
    return request;
}

void request_print(struct buffer *out, const struct request *request)
{
    for (size_t i = 0; i < request->argc; i++) {
        buffer_printf(out, "%s", i ? " " : "");
        print_quoted(out, request->argv[i]);
    }
}

struct peer peer_open(const struct server *server)
{
    struct peer peer = {.stream = fdopen(raw_connect(server->port), "r")};
    CHECK(peer.stream);
    return peer;
}

void peer_close(struct peer *peer)
{
    fclose(peer->stream);
    buffer_release(&peer->requests);
}

void peer_queue(struct peer *peer, const struct request *request)
{
    /* A request has the form of a reply that lists its words. */
    struct reply encoded = {.buffer = peer->requests};
    if (peer->has_sent)
        reply_rewind(&encoded, 0);
    reply_array(&encoded, request->argc);
    for (size_t i = 0; i < request->argc; i++)
        reply_bulk(&encoded, request->argv[i]);
    peer->requests = encoded.buffer;
    peer->has_sent = false;
}

void peer_flush(struct peer *peer)
{
    if (!peer->has_sent)
        raw_send(fileno(peer->stream), peer->requests.data, peer->requests.length);
    peer->has_sent = true;
}

void peer_send(struct peer *peer, const struct request *request)
{
    peer_queue(peer, request);
    peer_flush(peer);
}

bool peer_has_answer(const struct peer *peer)
{
    return poll(&(struct pollfd){.fd = fileno(peer->stream), .events = POLLIN}, 1, 0) > 0;
}

struct answer peer_receive(struct peer *peer, struct arena *arena)
{
    struct answer answer;
    if (!answer_read(peer->stream, arena, &answer))
        FAIL("no well-formed reply to:\n%.*s", BYTES_PRINTF(buffer_bytes(&peer->requests)));
    return answer;
}

struct answer peer_ask(struct peer *peer, struct arena *arena, const struct request *request)
{
    peer_send(peer, request);
    return peer_receive(peer, arena);
}

struct answer peer_order(struct peer *peer, struct arena *arena, const char *text)
{
    struct request request = request_of(text);
    struct answer answer = peer_ask(peer, arena, &request);
    if (answer.type == '-')
        FAIL("%s: %s", text, answer.text.data);
    return answer;
}
